// Bring the basic values and the reduced costs back in line with the data.
//
// Each is one step of iterative refinement, from whatever they were. So the same step computes them
// for a new basis, removes a perturbation, and mends the drift of many updates. It returns the
// residual that it removed, as a share of the solution's scale, and sets the tolerance anew.
#pragma once

#include "inverse.hpp"

namespace fused {

// The engine aims well inside the caller's tolerance, so that verification has room.
constexpr Number kToleranceShare = 1e-2;

// No tolerance is tighter than this share of the largest number, which is round-off.
constexpr Number kNoise = by_precision(1e-13, 4e-6);

// `caller_unit` is the least that 1 in the caller's units comes to in ours.
inline Number working_tolerance(Number tolerance, Number scale, Number caller_unit) {
    return larger(kToleranceShare * tolerance * smaller(scale, caller_unit), kNoise * scale);
}

// The scale of a point that is all zeros: that of the first bound it might meet.
inline Number least_bound(Lp& lp) {
    Real least = all(kInfinity);
    for (Pack v : lp.team.packs(lp.variables)) {
        Real lower = magnitude(lp.lower[v]), upper = magnitude(lp.upper[v]);
        least = smaller(least, smaller(lower > 0 ? lower : least, upper > 0 ? upper : least));
    }
    const Number bound = lp.team.least(least);
    return bound < kInfinity ? bound : 1;
}

// Every variable's value, into `point`. Returns the largest of those that are not basic.
inline Number gather_point(Lp& lp, Vector point) {
    Real greatest = all(0);
    for (Pack v : lp.team.packs(lp.variables)) {
        greatest = larger(greatest, magnitude(point[v] = lp.standing(v)));
    }
    const Number greatest_standing = lp.team.greatest(greatest);
    for (int i : lp.team.each(lp.rows)) point[lp.head[i]] = lp.value[i];
    lp.team.sync();  // The point is whole.
    return greatest_standing;
}

// How far the basic values are outside their bounds.
inline Real misses(const Lp& lp, Pack i) {
    return larger(lp.basic_lower[i] - lp.value[i], lp.value[i] - lp.basic_upper[i]);
}

inline Number greatest_miss(Lp& lp) {
    Real greatest = all(0);
    for (Pack i : lp.team.packs(lp.height)) greatest = larger(greatest, misses(lp, i));
    return lp.team.greatest(greatest);
}

inline Number refresh_values(Lp& lp) {
    Team& team = lp.team;
    const Vector point = lp.scratch[0];
    Number residual = 0;
    if (const Number greatest_standing = gather_point(lp, point); greatest_standing == 0) {
        for (Pack i : team.packs(lp.height)) lp.value[i] = all(0);  // Exactly, with no noise.
        lp.primal_scale = least_bound(lp);
    } else {
        multiply(lp, point);
        residual = greatest_magnitude(team, lp.right_side, lp.height);
        solve_with_basis(lp);
        Real greatest = all(greatest_standing);
        for (Pack i : team.packs(lp.height)) {
            lp.value[i] -= lp.pivot_column[i];
            greatest = larger(greatest, magnitude(lp.value[i]) * (1 - lp.is_logical[i]));
        }
        lp.primal_scale = team.greatest(greatest);
    }
    // The values will grow to mend the misses, and a draft must not chase their round-off.
    if (kIsDraft) lp.primal_scale = larger(lp.primal_scale, greatest_miss(lp));
    lp.primal_tolerance =
        working_tolerance(lp.batch.primal_tolerance, lp.primal_scale, 1 / lp.greatest_unit);
    return residual / lp.primal_scale;
}

// reduced_cost = from - multiplier @ [A I]
inline void subtract_prices(Lp& lp, Vector from) {
    list_multipliers(lp);
    price(lp, lp.slots);
    for (Pack v : lp.team.packs(lp.variables)) lp.reduced_cost[v] = from[v] - lp.pivot_row[v];
    lp.team.sync();  // The reduced costs are whole.
}

// Without `refine`, the row duals start from zero, as they must for a new basis.
inline Number refresh_reduced_costs(Lp& lp, bool refine) {
    Team& team = lp.team;
    const Vector of_logicals = lp.reduced_cost.from(lp.width);
    reclaim_pivot_vectors(lp);
    if (refine && lp.greatest_cost > 0) {
        for (int slot : team.each(lp.slots)) lp.multiplier[slot] = -of_logicals[lp.tight_row[slot]];
        subtract_prices(lp, lp.cost);
    } else {
        for (Pack v : team.packs(lp.variables)) lp.reduced_cost[v] = lp.cost[v];
        team.sync();  // The reduced costs are whole.
    }

    Number residual = 0;
    lp.dual_scale = lp.greatest_cost > 0 ? lp.greatest_cost : 1;
    if (lp.slots > 0) {
        const Vector of_basics = lp.pivot_column;
        for (int i : team.each(lp.height)) of_basics[i] = lp.reduced_cost[lp.head[i]];
        residual = greatest_magnitude(team, of_basics, lp.height);
        solve_with_transpose(lp, of_basics, lp.multiplier);
        subtract_prices(lp, lp.reduced_cost);
        lp.dual_scale = larger(lp.dual_scale, greatest_magnitude(team, of_logicals, lp.height));
    }
    lp.dual_tolerance = working_tolerance(lp.batch.dual_tolerance, lp.dual_scale, lp.least_unit);
    return residual / lp.dual_scale;
}

}  // namespace fused
