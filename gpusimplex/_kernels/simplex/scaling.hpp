// Copy the caller's matrix, find its natural units and scale it. _verify/scaling.py explains the
// method and its constants.
#pragma once

#include "loading.hpp"

namespace fused {

constexpr int kMostScalingPasses = 20;
constexpr double kScalingSettled = 1.5;
constexpr double kLargestFactor = 0x1p200;

// The factors that bring each mean to 1, and leave an empty row or column alone.
inline Real balancing(Real counts, Real sums) {
    Real clipped = larger(smaller(sums, counts * kLargestFactor), counts / kLargestFactor);
    return counts > 0 ? counts * reciprocal(clipped) : all(1);
}

// Rounded towards 1, so that a matrix that is nearly balanced is left as it is.
inline Real power_of_two(Real factor) {
    return factor < 1 ? reciprocal(leading_power(reciprocal(factor))) : leading_power(factor);
}

// Leaves the factors of the columns, and then those of the rows, in `factors`.
inline void balance(Lp& lp, Vector counts, Vector sums, Vector factors) {
    Team& team = lp.team;
    const Vector row_counts = counts.from(lp.width), row_factors = factors.from(lp.width);
    for (Pack j : team.packs(lp.width)) factors[j] = all(1);
    team.sync();  // Rows are summed across the members' shares.

    ROLLED for (int pass = 0; pass < kMostScalingPasses; ++pass) {
        sum_row_magnitudes(lp, factors, row_factors);
        for (Pack i : team.packs(lp.height)) {
            row_factors[i] = balancing(row_counts[i], row_factors[i]);
        }
        team.sync();  // Every column needs every row's factor.
        sum_column_magnitudes(lp, row_factors, sums);
        Real unsettled = all(0);
        for (Pack j : team.packs(lp.width)) {
            Real factor = balancing(counts[j], sums[j]), previous = factors[j];
            Real excess = larger(factor, previous) - kScalingSettled * smaller(factor, previous);
            unsettled = larger(unsettled, excess);
            factors[j] = factor;
        }
        if (!team.any(unsettled > 0)) break;
    }
}

// False if an entry is not finite.
inline bool load_matrix(Lp& lp) {
    Team& team = lp.team;
    const Vector counts = lp.scratch[0], factors = lp.scratch[1];
    const bool is_finite = copy_matrix(lp, counts);
    lp.has_matrix = true;
    lp.has_transpose = false;
    if (!is_finite) {  // Bounds are still loaded, to give the LP a basis.
        for (Pack v : team.packs(lp.variables)) lp.unit[v] = all(1);
        team.sync();  // The units are whole.
        return false;
    }
    balance(lp, counts, lp.scratch[2], factors);

    Real least = all(1), greatest = all(1);
    for (Pack v : team.packs(lp.variables)) {
        Real exact = factors[v], factor = factors[v] = power_of_two(exact);
        lp.mean[v] = (lp.batch.scaling ? factor : all(1)) * reciprocal(exact);
        Real unit = lp.unit[v] = lp.names_a_row(v.first) ? reciprocal(factor) : factor;
        least = smaller(least, unit);
        greatest = larger(greatest, unit);
    }
    lp.least_unit = lp.batch.scaling ? team.least(least) : 1;
    lp.greatest_unit = lp.batch.scaling ? team.greatest(greatest) : 1;

    scale_matrix(lp, factors);
    team.sync();  // The matrix and the units are whole, and the scratch is free.
    return true;
}

}  // namespace fused
