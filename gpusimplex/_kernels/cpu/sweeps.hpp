// Passes over a large matrix in C order, for _device/compiled.py, which says what each one does.
#pragma once

#include <stddef.h>

#include "../simplex/scaling.hpp"

namespace fused {

// Calls body(first, count) for each pack of an array with no padding.
template <class Body>
inline void for_unpadded(Count length, Body body) {
    Count first = 0;
    for (; first + kLanes <= length; first += kLanes) body(first, kLanes);
    if (first < length) body(first, int(length - first));
}

// Rows go four at a time, which shares the vectors' loads and keeps more of memory in flight.
// Beyond the end the last row is repeated, and must be given no weight.
struct FourRows {
    const double* starts[4];
    int count;

    FourRows(const double* A, Count rows, Count columns, Count top)
        : count(rows - top < 4 ? rows - top : 4) {
        for (int k = 0; k < 4; ++k) starts[k] = A + (top + (k < count ? k : count - 1)) * columns;
    }
    Real operator()(int k, Count first, int lanes) const {
        return read_some(starts[k] + first, lanes);
    }
};

inline void both_products(const double* A, Count rows, Count columns, const double* x,
                          const double* y, double* activities, double* combined) {
    for (Count top = 0; top < rows; top += 4) {
        const FourRows four(A, rows, columns, top);
        Real weights[4], sums[4] = {};
        for (int k = 0; k < 4; ++k) weights[k] = all(k < four.count ? y[top + k] : 0);
        for_unpadded(columns, [&](Count j, int lanes) {
            const Real values = read_some(x + j, lanes);
            Real total = read_some(combined + j, lanes);
            for (int k = 0; k < 4; ++k) {
                const Real entry = four(k, j, lanes);
                sums[k] += entry * values;
                total += entry * weights[k];
            }
            write_some(combined + j, lanes, total);
        });
        for (int k = 0; k < four.count; ++k) activities[top + k] = sum_of_lanes(sums[k]);
    }
}

// Returns the least magnitude.
inline double sum_magnitudes(const FourRows& four, Count columns, const double* factors,
                             double (&totals)[4]) {
    Real sums[4] = {}, least = all(kInfinity);
    for_unpadded(columns, [&](Count j, int lanes) {
        const Real factor = read_some(factors + j, lanes);
        Real sizes[4];
        for (int k = 0; k < 4; ++k) sums[k] += (sizes[k] = magnitude(four(k, j, lanes))) * factor;
        const Real size = smaller(smaller(sizes[0], sizes[1]), smaller(sizes[2], sizes[3]));
        least = lane_numbers() < all(lanes) ? smaller(least, size) : least;
    });
    write_four_sums(totals, sums);
    return least_lane(least)[0];
}

// Returns how many entries of the row are negligible, and takes them off their columns' counts.
inline double discount_negligible(const double* row, Count columns, double least, double* counts) {
    Real found = all(0);
    for_unpadded(columns, [&](Count j, int lanes) {
        const Real size = magnitude(read_some(row + j, lanes));
        const Real tiny = (size <= least) & (lane_numbers() < all(lanes)) ? all(1) : all(0);
        write_some(counts + j, lanes, read_some(counts + j, lanes) - tiny);
        found += tiny;
    });
    return sum_of_lanes(found);
}

inline void balance_rows(const double* A, Count rows, Count columns, double least,
                         double* row_factors, double* row_counts, const double* column_factors,
                         double* column_counts, double* column_sums) {
    for (Count top = 0; top < rows; top += 4) {
        const FourRows four(A, rows, columns, top);
        double sums[4], factors[4] = {};
        const bool has_tiny = sum_magnitudes(four, columns, column_factors, sums) <= least;
        for (int k = 0; k < four.count; ++k) {
            double& count = row_counts[top + k];
            if (has_tiny) count -= discount_negligible(four.starts[k], columns, least, column_counts);
            const double mean = count > 0 ? sums[k] / count : 1;
            factors[k] = 1 / smaller(larger(mean, 1 / kLargestFactor), kLargestFactor);
            row_factors[top + k] = factors[k];
        }
        for_unpadded(columns, [&](Count j, int lanes) {
            Real total = read_some(column_sums + j, lanes);
            for (int k = 0; k < 4; ++k) total += factors[k] * magnitude(four(k, j, lanes));
            write_some(column_sums + j, lanes, total);
        });
    }
}

inline void take_block(const double* A, Count stride, const ptrdiff_t* rows,
                       const ptrdiff_t* columns, double* block, Count height, Count width) {
    for (Count top = 0; top < height; top += 4) {
        const double* sources[4];
        double* targets[4];
        for (int k = 0; k < 4; ++k) {
            const Count i = top + k < height ? top + k : height - 1;
            sources[k] = A + rows[i] * stride;
            targets[k] = block + i * width;
        }
        for (Count j = 0; j < width; ++j) {
            for (int k = 0; k < 4; ++k) targets[k][j] = sources[k][columns[j]];
        }
    }
}

}  // namespace fused
