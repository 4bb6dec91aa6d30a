// The steps that read the caller's own dense matrix: scaling a copy of it, and verification's
// products. They are in double precision only.
#pragma once

#include "storage.hpp"

namespace fused {

inline const double* given_matrix(const Lp& lp) {
    return lp.patched ? lp.patched : lp.batch.A[lp.number];
}

// Every LP's patch covers the same places, so the rest is copied only once.
inline void apply_patch(Lp& lp) {
    const Batch& batch = lp.batch;
    if (!lp.has_matrix) {
        for (int place : lp.team.each_of_many(lp.rows * lp.columns)) lp.patched[place] = batch.A[0][place];
        lp.team.sync();  // The copy comes before the scattering.
    }
    for (int k : lp.team.each_of_many(batch.patch_size)) {
        lp.patched[batch.patch_places[0][k]] = batch.patch_values[lp.number][k];
    }
    lp.team.sync();  // The matrix is whole.
}

// Take this LP's matrix, and count the entries of each column and row that are not negligible.
// False if an entry is not finite.
inline bool copy_matrix(Lp& lp, Vector counts) {
    if (lp.patched) apply_patch(lp);
    const Matrix A = lp.A;
    const int columns = lp.columns;
    Real tiny = all(0), greatest = all(0), negligible = all(0);
    copy_rows(lp, given_matrix(lp), columns, [&](Real entry) {
        const Real is_tiny = magnitude(entry) <= kNegligibleEntry ? all(1) : all(0);
        tiny += is_tiny;
        negligible += is_tiny * magnitude(entry);  // Not a number if the entry is not finite.
        greatest = larger(greatest, magnitude(entry));
        return entry;
    });
    lp.has_negligible_entries = lp.team.any(negligible != 0);
    if (lp.has_negligible_entries && lp.team.any(negligible != negligible)) return false;

    const Vector row_counts = counts.from(lp.width);
    if (lp.team.sum(tiny) == double(lp.rows) * (lp.width - columns)) {  // Only the padding.
        for (Pack j : lp.team.packs(lp.width)) {
            counts[j] = is_before(j, columns) ? all(lp.rows) : all(0);
        }
        for (Pack i : lp.team.packs(lp.height)) {
            row_counts[i] = is_before(i, lp.rows) ? all(columns) : all(0);
        }
    } else {
        const double least = kNegligibleEntry * smaller(1, lp.team.greatest(greatest));
        auto nonzero = [=](int i, auto j) { return magnitude(A[i][j]) > least ? all(1) : all(0); };
        sum_columns(lp.team, lp.rows, lp.width, counts, nonzero);
        lp.team.sum_rows(lp.rows, lp.width, row_counts, nonzero);
    }
    return true;
}

// sums = |A| @ factors
inline void sum_row_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Matrix A = lp.A;
    lp.team.sum_rows(lp.rows, lp.width, sums,
                     [=](int i, auto j) { return magnitude(A[i][j]) * factors[j]; });
}

// sums = factors @ |A|
inline void sum_column_magnitudes(Lp& lp, Vector factors, Vector sums) {
    const Matrix A = lp.A;
    sum_columns(lp.team, lp.rows, lp.width, sums,
                [=](int i, auto j) { return magnitude(A[i][j]) * factors[i]; });
}

// By the factors of the columns and then the rows, unless the units are all 1. A barrier must follow.
inline void scale_matrix(Lp& lp, Vector factors) {
    if (lp.least_unit == lp.greatest_unit) return;
    const Matrix A = lp.A;
    const Vector row_factors = factors.from(lp.width);
    fill_rows(lp.team, lp.rows, lp.width, A,
              [=](int i, Pack j) { return A[i][j] * (row_factors[i] * factors[j]); });
}

// `values` starts with x and gains A @ x. `terms` starts with |x| and gains |A| @ |x|.
inline void multiply_given(Lp& lp, Vector values, Vector terms) {
    const double* A = given_matrix(lp);
    const int columns = lp.columns;
    auto entry = [=](int i, Pack j) { return read(A + Offset(i) * columns, columns, j); };
    const Vector activities = values.from(lp.width), activity_terms = terms.from(lp.width);
    if (const int count = list_few_nonzeros(lp, values); count != kNone) {
        for (int i : lp.team.each(lp.height)) {
            double sum = 0, sum_of_terms = 0;
            ROLLED for (int k = 0; k < count && i < lp.rows; ++k) {
                const double term = A[Offset(i) * columns + lp.listed[k]] * values[lp.listed[k]];
                sum += term;
                sum_of_terms += magnitude(term);
            }
            activities[i] = sum;
            activity_terms[i] = sum_of_terms;
        }
        lp.team.sync();  // Both are whole.
    } else {
        lp.team.sum_rows(lp.rows, lp.width, activities,
                         [=](int i, Pack j) { return entry(i, j) * values[j]; });
        lp.team.sum_rows(lp.rows, lp.width, activity_terms,
                         [=](int i, Pack j) { return magnitude(entry(i, j)) * terms[j]; });
    }
}

// `values` holds costs and then y. The costs lose y @ A, and their `terms` gain |y| @ |A|.
inline void price_given(Lp& lp, Vector values, Vector terms) {
    const double* A = given_matrix(lp);
    const int columns = lp.columns;
    const int* rows = lp.listed;
    const Vector y = values.from(lp.width);
    auto entry = [=](int k, Pack j) { return read(A + Offset(rows[k]) * columns, columns, j); };
    const int count = lp.team.select(lp.height, lp.listed, 0,
                                     [=](Pack i) { return y[i] != 0 ? all(0) : all(1); });
    sum_columns(
        lp.team, count, lp.width, TwoVectors{values, terms},
        [=](Pack j) { return TwoReals{values[j], terms[j]}; },
        [=](int k, Pack j) {
            const Real term = -y[rows[k]] * entry(k, j);
            return TwoReals{term, magnitude(term)};
        });
}

// Calls body(sum, source, entry) for each term of A @ x, or else of y @ A, whose weight is not zero.
// `weights` holds x and then y, and `sum` and `source` are places in such a vector. A sum's terms
// all go to the member that `each` gives its row or column to.
template <class Body>
inline void for_given_terms(Lp& lp, bool of_rows, Vector weights, Body body) {
    const double* A = given_matrix(lp);
    const int first_sum = of_rows ? lp.width : 0, first_source = lp.width - first_sum;
    const Offset along = of_rows ? 1 : lp.columns, across = of_rows ? lp.columns : 1;
    ROLLED for (int k = 0; k < (of_rows ? lp.columns : lp.rows); ++k) {
        if (weights[first_source + k] == 0) continue;
        for (int line : lp.team.each(of_rows ? lp.rows : lp.columns)) {
            body(first_sum + line, first_source + k, A[line * across + k * along]);
        }
    }
}

}  // namespace fused
