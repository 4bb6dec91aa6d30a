// The steps that read the caller's own matrix, which may come dense or in compressed rows. Its
// nonzeros are copied as they are, and verification reads that copy.
#pragma once

#include "../simplex/lp.hpp"

namespace fused {

inline void zero(Lp& lp, Vector vector, int length) {
    for (Pack pack : lp.team.packs(length)) vector[pack] = all(0);
}

// False if there is no room, as when another thread has changed the matrix since it was counted.
inline bool compress_rows(Lp& lp) {
    const Batch& batch = lp.batch;
    const Compressed rows = lp.given;
    const double* source = batch.A[lp.number];
    rows.starts[0] = 0;
    for (int i = 0, end = 0; i < lp.height; rows.starts[++i] = end) {
        if (i >= lp.rows) continue;
        if (batch.row_starts.data) {
            for (; end < batch.row_starts[0][i + 1]; ++end) {
                rows.indices[end] = batch.column_indices[0][end];
                rows.values[end] = source[end];
            }
            continue;
        }
        const double* row = source + Count(i) * lp.columns;
        const int count = lp.team.select(lp.width, lp.listed, 0, [&](Pack j) {
            return read(row, lp.columns, j) != 0 ? all(0) : all(1);
        });
        if (end + count > batch.nonzeros) return false;
        for (int k = 0; k < count; ++k, ++end) {
            rows.values[end] = row[rows.indices[end] = lp.listed[k]];
        }
    }
    return true;
}

// The shared matrix has an entry at each of the patch's places.
inline void apply_patch(Lp& lp) {
    const Compressed rows = lp.given;
    for (Count k = 0; k < lp.batch.patch_size; ++k) {
        const Count place = lp.batch.patch_places[0][k], i = place / lp.columns;
        const int *first = rows.indices + rows.starts[i], *end = rows.indices + rows.starts[i + 1];
        const int* index = std::lower_bound(first, end, place % lp.columns);
        rows.values[index - rows.indices] = lp.batch.patch_values[lp.number][k];
    }
}

inline bool copy_matrix(Lp& lp, Vector counts) {
    if (!compress_rows(lp)) return false;
    apply_patch(lp);
    const Compressed rows = lp.given;
    double greatest = 0, poison = 0;
    for (int entry : lp.team.each(rows.starts[lp.rows])) {
        greatest = larger(greatest, magnitude(rows.values[entry]));
        poison += 0 * rows.values[entry];
    }
    const double least = kNegligibleEntry * smaller(1, greatest);
    zero(lp, counts, lp.variables);
    lp.has_negligible_entries = false;
    for (int i : lp.team.each(lp.rows)) {
        int in_row = 0;
        for (int entry : rows.entries(i)) {
            const bool is_counted = magnitude(rows.values[entry]) > least;
            counts[rows.indices[entry]] += is_counted;
            in_row += is_counted;
            if (!is_counted && rows.values[entry] != 0) lp.has_negligible_entries = true;
        }
        counts[lp.width + i] = in_row;
    }
    return poison == 0;
}

inline void sum_row_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Compressed rows = lp.given;
    for (int i : lp.team.each(lp.height)) {
        double sum = 0;
        for (int entry : rows.entries(i)) sum += magnitude(rows.values[entry]) * factors[rows.indices[entry]];
        sums[i] = sum;
    }
}

inline void sum_column_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Compressed rows = lp.given;
    zero(lp, sums, lp.width);
    for (int i : lp.team.each(lp.rows)) {
        const double factor = factors[i];
        for (int entry : rows.entries(i)) sums[rows.indices[entry]] += magnitude(rows.values[entry]) * factor;
    }
}

inline void multiply_given(Lp& lp, Vector values, Vector terms) {
    const Compressed rows = lp.given;
    for (int i : lp.team.each(lp.height)) {
        double sum = 0, sum_of_terms = 0;
        for (int entry : rows.entries(i)) {
            const double term = rows.values[entry] * values[rows.indices[entry]];
            sum += term;
            sum_of_terms += magnitude(term);
        }
        values[lp.width + i] = sum;
        terms[lp.width + i] = sum_of_terms;
    }
}

inline void price_given(Lp& lp, Vector values, Vector terms) {
    const Compressed rows = lp.given;
    for (int i : lp.team.each(lp.rows)) {
        const double y = values[lp.width + i];
        if (y == 0) continue;
        for (int entry : rows.entries(i)) {
            const double term = y * rows.values[entry];
            values[rows.indices[entry]] -= term;
            terms[rows.indices[entry]] += magnitude(term);
        }
    }
}

template <class Body>
inline void for_given_terms(Lp& lp, bool of_rows, Vector weights, Body body) {
    const Compressed rows = lp.given;
    for (int i : lp.team.each(lp.rows)) {
        for (int entry : rows.entries(i)) {
            const int row = lp.width + i, column = rows.indices[entry];
            const int sum = of_rows ? row : column, source = of_rows ? column : row;
            if (weights[source] != 0) body(sum, source, rows.values[entry]);
        }
    }
}

}  // namespace fused
