// The primal simplex method, with steepest-edge pricing. It starts from basic values within their
// bounds, keeps them so, and pivots until every reduced cost has the right sign.
#pragma once

#include "edges.hpp"
#include "pivot.hpp"

namespace fused {

// Weights from scratch cost a pivot row for each slot, so a run first earns them with this share of
// as many pivots by the largest reduced cost. Most clean-ups end before that.
constexpr int kSlotsPerUnweightedPivot = 8;

// The variable whose edge descends most steeply, or kNone.
inline int choose_entering(Lp& lp) {
    aim_free_variables(lp, lp.team.packs(lp.variables), lp.reduced_cost, 1);
    Contest edges;
    for (Pack v : lp.team.packs(lp.variables)) {
        Real descent = -lp.side[v] * lp.reduced_cost[v];
        Real score = descent * descent * rough_reciprocal(lp.edge_weight[v]) + kSmallestNumber;
        edges.offer(v, (descent > lp.dual_tolerance) & (lp.range[v] > 0) ? score : all(0));
    }
    return lp.team.best(edges);
}

struct PrimalStep {
    int position;  // kNone if the entering variable meets its own other bound first, or nothing.
    Number length;
};

// Harris's test: of the positions that block within the tolerance of the first, the largest pivot.
inline PrimalStep primal_ratio_test(Lp& lp, int entering) {
    Team& team = lp.team;
    const Vector ratios = lp.scratch[0];
    const Number side = lp.side[entering];
    Real reaches = all(kInfinity);
    for (Pack i : pivot_column_packs(lp)) {
        Real fall = side * lp.pivot_column[i], scale = reciprocal(magnitude(fall));
        Real room = fall > 0 ? lp.value[i] - lp.basic_lower[i] : lp.basic_upper[i] - lp.value[i];
        auto blocks = magnitude(fall) > lp.pivot_tolerance();
        ratios[i] = blocks ? larger(room, all(0)) * scale : all(kInfinity);
        reaches = blocks ? smaller(ratios[i] + lp.primal_tolerance * scale, reaches) : reaches;
    }
    const Number reach = team.least(reaches);
    if (!(reach < lp.range[entering])) return {kNone, lp.range[entering]};

    Contest pivots;
    for (Pack i : pivot_column_packs(lp)) {
        pivots.offer(i, ratios[i] <= reach ? magnitude(lp.pivot_column[i]) : all(0));
    }
    const int position = team.best(pivots);
    const Number length = position == kNone ? kInfinity : ratios[position];
    team.sync();  // The length has been read, and the scratch is free.
    return {position, length};
}

inline void flip(Lp& lp, int variable) {
    const Number move = lp.side[variable] * lp.range[variable];
    for (Pack i : pivot_column_packs(lp)) lp.value[i] -= move * lp.pivot_column[i];
    lp.team.once([&] { lp.side[variable] *= -1; });
    ++lp.iterations;
}

// Move the basic values off their bounds. The next refresh undoes it.
inline void perturb_values(Lp& lp) {
    for (int i : lp.team.each(lp.rows)) {
        const Number lower = lp.basic_lower[i], upper = lp.basic_upper[i];
        const Number most = smaller(kPerturbation * lp.primal_scale, (upper - lower) / 4);
        const Number margin = most * scatter(i, lp.iterations);
        lp.value[i] = larger(smaller(lp.value[i], upper - margin), lower + margin);
    }
    lp.team.sync();  // The values are whole.
}

inline Stop run_primal(Lp& lp) {
    const Count began_at = lp.iterations, weigh_at = began_at + lp.slots / kSlotsPerUnweightedPivot;
    if (!lp.has_edge_weights) {
        for (Pack v : lp.team.packs(lp.variables)) lp.edge_weight[v] = lp.metric[v] = all(1);
        for (Pack i : lp.team.packs(lp.height)) lp.basic_metric[i] = all(0);
    }
    for (int degenerate_steps = 0;;) {
        if (!lp.has_edge_weights && lp.iterations >= weigh_at) find_edge_weights(lp);
        const int entering = choose_entering(lp);
        if (entering == kNone) return Stop::kNoCandidate;

        find_pivot_column(lp, entering);
        const PrimalStep step = primal_ratio_test(lp, entering);
        lp.ray_origin = entering;
        if (step.length == kInfinity) {
            return began_at < lp.iterations ? Stop::kSuspicion : Stop::kUnbounded;
        }
        if (!may_iterate(lp)) return Stop::kHalted;
        if (step.position == kNone) {
            flip(lp, entering);
            continue;
        }

        const Edge edge = begin_pivot(lp, step.position, entering);
        if (!trusts_pivot(lp, step.position, entering)) return Stop::kInaccurateInverse;
        const Number side = lp.side[entering], pivot = lp.pivot_column[step.position];
        const Number leaving_side = side * pivot > 0 ? kLowerSide : kUpperSide;
        const Number dual_step = lp.reduced_cost[entering] / pivot;
        if (lp.has_edge_weights) update_edge_weights(lp, step.position, edge);
        apply(lp, {step.position, entering, leaving_side, side * step.length, dual_step});

        degenerate_steps += step.length * magnitude(pivot) <= lp.primal_tolerance;
        if (degenerate_steps == kDegenerateSteps) {
            degenerate_steps = 0;
            perturb_values(lp);
        }
    }
}

}  // namespace fused
