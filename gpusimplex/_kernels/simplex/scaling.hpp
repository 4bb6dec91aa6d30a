// Copy the caller's matrix, find its natural units and scale it. _verify/scaling.py explains the
// method and its constants.
#pragma once

#include "loading.hpp"

namespace fused {

constexpr int kMostScalingPasses = 20;
constexpr double kScalingSettled = 1.5;
constexpr double kLargestFactor = 0x1p200;
constexpr double kSpeck = 1e-14;

// The factors that bring each mean to 1, and leave an empty row or column alone.
inline Real balancing(Real counts, Real sums) {
    Real clipped = larger(smaller(sums, counts * kLargestFactor), counts / kLargestFactor);
    return counts > 0 ? counts * reciprocal(clipped) : all(1);
}

// Rounded towards 1, so that a matrix that is nearly balanced is left as it is.
inline Real power_of_two(Real factor) {
    return factor < 1 ? reciprocal(leading_power(reciprocal(factor))) : leading_power(factor);
}

// Count the entries of each column and row that are not specks. False if an entry is not finite.
inline bool copy_matrix(Lp& lp, Vector counts) {
    const Matrix A = lp.A;
    const int columns = lp.columns;
    Real specks = all(0), greatest = all(0), poison = all(0);
    copy_rows(lp, lp.batch.A[lp.number], columns, [&](Real entry) {
        specks = magnitude(entry) <= kSpeck ? specks + 1 : specks;
        greatest = larger(greatest, magnitude(entry));
        poison += 0 * entry;
        return entry;
    });
    if (lp.team.sum(poison) != 0) return false;

    const Vector row_counts = counts.from(lp.width);
    if (lp.team.sum(specks) == double(lp.rows) * (lp.width - columns)) {  // Only the padding.
        for (Pack j : lp.team.packs(lp.width)) {
            counts[j] = indices_of(j) < double(columns) ? all(lp.rows) : all(0);
        }
        for (Pack i : lp.team.packs(lp.height)) {
            row_counts[i] = indices_of(i) < double(lp.rows) ? all(columns) : all(0);
        }
    } else {
        const double speck = kSpeck * smaller(1, lp.team.greatest(greatest));
        auto nonzero = [=](int i, Pack j) { return magnitude(A[i][j]) > speck ? all(1) : all(0); };
        sum_columns(lp.team, lp.rows, lp.width, counts, nonzero);
        lp.team.sum_rows(lp.rows, lp.width, row_counts, nonzero);
    }
    return true;
}

// Leaves the factors of the columns, and then those of the rows, in `factors`.
inline void balance(Lp& lp, Vector counts, Vector sums, Vector factors) {
    Team& team = lp.team;
    const Matrix A = lp.A;
    const Vector row_counts = counts.from(lp.width), row_factors = factors.from(lp.width);
    for (Pack j : team.packs(lp.width)) factors[j] = all(1);
    team.sync();  // Rows are summed across the members' shares.

    for (int pass = 0; pass < kMostScalingPasses; ++pass) {
        team.sum_rows(lp.rows, lp.width, row_factors,
                      [=](int i, Pack j) { return magnitude(A[i][j]) * factors[j]; });
        for (Pack i : team.packs(lp.height)) {
            row_factors[i] = balancing(row_counts[i], row_factors[i]);
        }
        team.sync();  // Every column needs every row's factor.
        sum_columns(team, lp.rows, lp.width, sums,
                    [=](int i, Pack j) { return magnitude(A[i][j]) * row_factors[i]; });
        Real unsettled = all(0);
        for (Pack j : team.packs(lp.width)) {
            Real factor = balancing(counts[j], sums[j]), previous = factors[j];
            Real excess = larger(factor, previous) - kScalingSettled * smaller(factor, previous);
            unsettled = larger(unsettled, excess);
            factors[j] = factor;
        }
        if (team.greatest(unsettled) == 0) break;
    }
}

// False if an entry is not finite.
inline bool load_matrix(Lp& lp) {
    Team& team = lp.team;
    const Vector counts = lp.scratch[0], factors = lp.scratch[1];
    if (!copy_matrix(lp, counts)) return false;
    balance(lp, counts, lp.scratch[2], factors);

    Real least = all(1), greatest = all(1);
    for (Pack v : team.packs(lp.variables)) {
        Real exact = factors[v], factor = factors[v] = power_of_two(exact);
        lp.mean[v] = lp.metric[v] = (lp.batch.scaling ? factor : all(1)) * reciprocal(exact);
        Real unit = lp.unit[v] = lp.names_a_row(v.first) ? reciprocal(factor) : factor;
        least = smaller(least, unit);
        greatest = larger(greatest, unit);
    }
    lp.least_unit = lp.batch.scaling ? team.least(least) : 1;
    lp.greatest_unit = lp.batch.scaling ? team.greatest(greatest) : 1;

    if (lp.least_unit < lp.greatest_unit) {
        for (int i = 0; i < lp.rows; ++i) {
            const Vector row = lp.A[i];
            const double row_factor = factors[lp.width + i];
            for (Pack j : team.packs(lp.width)) row[j] *= row_factor * factors[j];
        }
    }
    team.sync();  // The matrix and the units are whole, and the scratch is free.
    return true;
}

}  // namespace fused
