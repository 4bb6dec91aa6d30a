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
    const Compressed rows = lp.by_rows;
    const double* source = batch.A[lp.number];
    rows.starts[0] = 0;
    for (int i = 0, end = 0; i < lp.height; rows.starts[++i] = end) {
        if (i >= lp.rows) continue;
        if (batch.row_starts.data) {
            for (; end < batch.row_starts[0][i + 1]; ++end) {
                rows.indices[end] = batch.column_indices[0][end];
                lp.given[end] = source[end];
            }
            continue;
        }
        const double* row = source + Count(i) * lp.columns;
        const int count = lp.team.select(lp.width, lp.listed, 0, [&](Pack j) {
            return read(row, lp.columns, j) != 0 ? all(0) : all(1);
        });
        if (end + count > batch.nonzeros) return false;
        for (int k = 0; k < count; ++k, ++end) {
            lp.given[end] = row[rows.indices[end] = lp.listed[k]];
        }
    }
    return true;
}

inline bool copy_matrix(Lp& lp, Vector counts) {
    if (!compress_rows(lp)) return false;
    const Compressed rows = lp.by_rows;
    double greatest = 0, poison = 0;
    for (int entry : lp.team.each(rows.starts[lp.rows])) {
        greatest = larger(greatest, magnitude(lp.given[entry]));
        poison += 0 * lp.given[entry];
    }
    const double least = kNegligibleEntry * smaller(1, greatest);
    zero(lp, counts, lp.variables);
    lp.has_negligible_entries = false;
    for (int i : lp.team.each(lp.rows)) {
        int in_row = 0;
        for (int entry : rows.entries(i)) {
            const bool is_counted = magnitude(lp.given[entry]) > least;
            counts[rows.indices[entry]] += is_counted;
            in_row += is_counted;
            if (!is_counted && lp.given[entry] != 0) lp.has_negligible_entries = true;
        }
        counts[lp.width + i] = in_row;
    }
    return poison == 0;
}

inline void sum_row_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Compressed rows = lp.by_rows;
    for (int i : lp.team.each(lp.height)) {
        double sum = 0;
        for (int entry : rows.entries(i)) sum += magnitude(lp.given[entry]) * factors[rows.indices[entry]];
        sums[i] = sum;
    }
}

inline void sum_column_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Compressed rows = lp.by_rows;
    zero(lp, sums, lp.width);
    for (int i : lp.team.each(lp.rows)) {
        const double factor = factors[i];
        for (int entry : rows.entries(i)) sums[rows.indices[entry]] += magnitude(lp.given[entry]) * factor;
    }
}

inline void scale_matrix(Lp& lp, Vector factors) {
    if (lp.batch.method == kNoMethod) return;
    const Compressed rows = lp.by_rows, columns = lp.by_columns;
    int* const ends = lp.listed;
    std::fill_n(ends, lp.width, 0);
    for (int entry : lp.team.each(rows.starts[lp.rows])) ++ends[rows.indices[entry]];
    columns.starts[0] = 0;
    std::partial_sum(ends, ends + lp.width, columns.starts + 1);
    std::copy_n(columns.starts, lp.width, ends);
    for (int i : lp.team.each(lp.rows)) {
        for (int entry : rows.entries(i)) {
            const int j = rows.indices[entry], place = ends[j]++;
            const double factor = lp.batch.scaling ? factors[lp.width + i] * factors[j] : 1;
            columns.values[place] = rows.values[entry] = lp.given[entry] * factor;
            columns.indices[place] = i;
        }
    }
}

inline void multiply_given(Lp& lp, Vector values, Vector terms) {
    const Compressed rows = lp.by_rows;
    for (int i : lp.team.each(lp.height)) {
        double sum = 0, sum_of_terms = 0;
        for (int entry : rows.entries(i)) {
            const double term = lp.given[entry] * values[rows.indices[entry]];
            sum += term;
            sum_of_terms += magnitude(term);
        }
        values[lp.width + i] = sum;
        terms[lp.width + i] = sum_of_terms;
    }
}

inline void price_given(Lp& lp, Vector values, Vector terms) {
    const Compressed rows = lp.by_rows;
    for (int i : lp.team.each(lp.rows)) {
        const double y = values[lp.width + i];
        if (y == 0) continue;
        for (int entry : rows.entries(i)) {
            const double term = y * lp.given[entry];
            values[rows.indices[entry]] -= term;
            terms[rows.indices[entry]] += magnitude(term);
        }
    }
}

template <class Body>
inline void for_given_terms(Lp& lp, bool of_rows, Vector weights, Body body) {
    const Compressed rows = lp.by_rows;
    for (int i : lp.team.each(lp.rows)) {
        for (int entry : rows.entries(i)) {
            const int row = lp.width + i, column = rows.indices[entry];
            const int sum = of_rows ? row : column, source = of_rows ? column : row;
            if (weights[source] != 0) body(sum, source, lp.given[entry]);
        }
    }
}

}  // namespace fused
