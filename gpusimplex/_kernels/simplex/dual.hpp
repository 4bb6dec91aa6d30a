// The dual simplex method, with exact steepest-edge pricing. It starts from reduced costs of the
// right sign, keeps them so, and pivots until the basic values are within their bounds.
#pragma once

#include "dual_ratio_test.hpp"

namespace fused {

// A row that cannot be mended proves nothing if it misses by less than this many working
// tolerances, which is still inside the caller's.
constexpr Number kForgivenTolerances = 50;

// The position that is farthest outside its bounds for the length of its edge, or kNone.
inline int choose_leaving(Lp& lp) {
    Contest rows;
    for (Pack i : lp.team.packs(lp.height)) {
        Real miss = misses(lp, i);
        Real score = miss * miss * rough_reciprocal(lp.row_weight[i]) + kSmallestNumber;
        rows.offer(i, miss > lp.primal_tolerance ? score : all(0));
    }
    return lp.team.best(rows);
}

// Move the variables whose breakpoints were passed to their other bounds.
inline void flip_passed(Lp& lp, const Breakpoints& points, Number below) {
    if (below == 0) return;
    Team& team = lp.team;
    const Vector moves = points.drop;
    auto stays = [&](Pack k) { return points.ratio[k] < below ? all(0) : all(1); };
    const int count = team.select(points.count, lp.flipped, 0, stays);
    if (count == 0) return;
    for (int k : team.each(count)) {
        const int variable = lp.flipped[k] = lp.listed[lp.flipped[k]];
        moves[k] = lp.side[variable] * lp.range[variable];
        lp.side[variable] *= -1;
    }
    team.sync();  // The moves are whole.
    solve_with_columns(lp, count, lp.flipped, moves);
    for (Pack i : pivot_column_packs(lp)) lp.value[i] -= lp.pivot_column[i];
    team.sync();  // The values are whole, and the pivot column is free.
}

// Push each reduced cost away from zero by `size` or up to twice that. Only they change, not the
// costs, so the next refresh undoes it.
inline void perturb_reduced_costs(Lp& lp, Number size) {
    for (int v : lp.team.each(lp.variables)) {
        const bool is_free = lp.lower[v] == -kInfinity && lp.upper[v] == kInfinity;
        if (!is_free) lp.reduced_cost[v] += lp.side[v] * size * scatter(v, lp.iterations);
    }
    lp.team.sync();  // The reduced costs are whole.
}

inline bool is_forgivable(Lp& lp, int position, Number miss) {
    const Number row_norm = sqrt(larger(lp.row_weight[position], 1));
    return miss <= kForgivenTolerances * lp.primal_tolerance * row_norm;
}

// Widen the position's own copy of its bounds. Verification still uses the true ones.
inline void forgive(Lp& lp, int position) {
    lp.team.once([&] {
        lp.basic_lower[position] = smaller(lp.basic_lower[position], lp.value[position]);
        lp.basic_upper[position] = larger(lp.basic_upper[position], lp.value[position]);
    });
}

inline Stop run_dual(Lp& lp) {
    const Count began_at = lp.iterations;
    int degenerate_steps = 0;
    weigh_rows(lp);
    for (int position; (position = choose_leaving(lp)) != kNone;) {
        const bool is_below = lp.value[position] < lp.basic_lower[position];
        const Number side = is_below ? kLowerSide : kUpperSide;
        const Number bound = is_below ? lp.basic_lower[position] : lp.basic_upper[position];
        const Number miss = magnitude(lp.value[position] - bound);
        const Number slope = miss - lp.primal_tolerance;

        find_pivot_row(lp, position);
        aim_free_variables(lp, pivot_row_packs(lp), lp.pivot_row, side);
        const Breakpoints points = list_breakpoints(lp, side, slope);
        const Number shortfall = points.suffice ? 0 : miss - total_drop(lp.team, points);
        if (shortfall > lp.primal_tolerance) {
            if (began_at < lp.iterations) return Stop::kSuspicion;
            lp.ray_origin = position;
            if (!is_forgivable(lp, position, shortfall)) return Stop::kInfeasible;
        }
        if (points.count == 0) {
            forgive(lp, position);
            continue;
        }

        if (!may_iterate(lp)) return Stop::kHalted;
        const DualStep step = choose_breakpoint(lp, points, slope);
        if (step.breakpoint == kNone) return Stop::kInaccurateInverse;
        const int entering = lp.listed[step.breakpoint];
        const Number ratio = points.ratio[step.breakpoint];
        if (!trusts_pivot(lp, position, entering)) return Stop::kInaccurateInverse;
        degenerate_steps += ratio * points.size[step.breakpoint] <= lp.dual_tolerance;

        flip_passed(lp, points, step.flip_below);
        find_pivot_column(lp, entering);
        const Number primal_step = (lp.value[position] - bound) / lp.pivot_column[position];
        update_inverse<true>(lp, position);
        apply(lp, {position, entering, side, primal_step, -side * ratio});
        lp.has_edge_weights = false;

        if (degenerate_steps == kDegenerateSteps) {
            degenerate_steps = 0;
            perturb_reduced_costs(lp, kPerturbation * lp.dual_scale);
        }
    }
    return Stop::kNoCandidate;
}

}  // namespace fused
