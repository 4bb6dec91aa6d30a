// The primal simplex method. It starts from basic values within their bounds, keeps them so, and
// pivots until every reduced cost has the right sign.
//
// Pricing is by steepest edge, with an edge's length measured over the structural variables alone.
// The weights are then known at the slack basis, and their update touches only the tight rows. The
// metric is that of exactly balanced columns: powers of two alone would cost a tenth more pivots.
#pragma once

#include "pivot.hpp"

namespace fused {

// Weights from scratch cost a pivot row for each slot, so a run first earns them with this share of
// as many pivots by the largest reduced cost. Most clean-ups end before that.
constexpr int kSlotsPerUnweightedPivot = 8;

// Keeps a weight positive through round-off.
constexpr double kLeastEdgeWeight = 1e-8;

inline void find_edge_weights(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) lp.edge_weight[v] = lp.metric[v] + kLeastEdgeWeight;
    for (int slot = 0; slot < lp.slots && !is_halted(lp); ++slot) {
        const double metric = lp.basic_metric[lp.tight_row[slot]];
        find_pivot_row(lp, lp.tight_row[slot]);
        for (Pack v : lp.team.packs(lp.variables)) {
            lp.edge_weight[v] += metric * lp.pivot_row[v] * lp.pivot_row[v];
        }
    }
    lp.team.sync();  // The weights are whole.
    lp.has_edge_weights = true;
}

struct Edge {
    double weight;
    Vector overlap;  // Its dot product with each other edge.
};

// Measure the entering edge, update the inverse while it is still in the cache, and find the pivot
// row and the overlaps in one pass over A.
inline Edge begin_pivot(Lp& lp, int position, int entering) {
    const Vector edge = lp.scratch[0], by_slot = lp.scratch[1], overlap = lp.scratch[2];
    Real squares = all(0);
    for (Pack i : lp.team.packs(lp.height)) {
        edge[i] = lp.pivot_column[i] * lp.basic_metric[i];
        squares += edge[i] * lp.pivot_column[i];
    }
    const double weight = lp.team.sum(squares) + lp.metric[entering];
    solve_with_transpose(lp, edge, by_slot);
    find_inverse_row(lp, position);
    lp.team.once([&] { by_slot[lp.slots] = 0; });
    update_inverse<false>(lp, position);
    price(lp, lp.slots, {lp.multiplier, by_slot}, TwoVectors{lp.pivot_row, overlap});
    return {weight, overlap};
}

// Edge v becomes edge v less `share` times the entering edge, where share = pivot_row[v] / pivot.
inline void update_edge_weights(Lp& lp, int position, const Edge& entering) {
    Team& team = lp.team;
    const double weight = entering.weight;
    const double scale = 1 / lp.pivot_column[position];
    for (Pack v : team.packs(lp.variables)) {
        Real share = scale * lp.pivot_row[v];
        Real updated = lp.edge_weight[v] + share * (share * weight - 2 * entering.overlap[v]);
        lp.edge_weight[v] = larger(updated, lp.metric[v] + kLeastEdgeWeight);
    }
    team.once([&] {
        lp.edge_weight[lp.head[position]] = larger(weight * scale * scale, kLeastEdgeWeight);
    });
}

// The variable whose edge descends most steeply, or kNone.
inline int choose_entering(Lp& lp) {
    aim_free_variables(lp, lp.reduced_cost, 1);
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
    double length;
};

// Harris's test: of the positions that block within the tolerance of the first, the largest pivot.
inline PrimalStep primal_ratio_test(Lp& lp, int entering) {
    Team& team = lp.team;
    const Vector ratios = lp.scratch[0];
    const double side = lp.side[entering];
    Real reaches = all(kInfinity);
    for (Pack i : team.packs(lp.height)) {
        Real fall = side * lp.pivot_column[i], scale = reciprocal(magnitude(fall));
        Real room = fall > 0 ? lp.value[i] - lp.basic_lower[i] : lp.basic_upper[i] - lp.value[i];
        auto blocks = magnitude(fall) > lp.batch.pivot_tolerance;
        ratios[i] = blocks ? larger(room, all(0)) * scale : all(kInfinity);
        reaches = blocks ? smaller(ratios[i] + lp.primal_tolerance * scale, reaches) : reaches;
    }
    const double reach = team.least(reaches);
    if (!(reach < lp.range[entering])) return {kNone, lp.range[entering]};

    Contest pivots;
    for (Pack i : team.packs(lp.height)) {
        pivots.offer(i, ratios[i] <= reach ? magnitude(lp.pivot_column[i]) : all(0));
    }
    const int position = team.best(pivots);
    const double length = position == kNone ? kInfinity : ratios[position];
    team.sync();  // The length has been read, and the scratch is free.
    return {position, length};
}

inline void flip(Lp& lp, int variable) {
    const double move = lp.side[variable] * lp.range[variable];
    for (Pack i : lp.team.packs(lp.height)) lp.value[i] -= move * lp.pivot_column[i];
    lp.team.once([&] { lp.side[variable] *= -1; });
    ++lp.iterations;
}

// Move the basic values off their bounds. The next refresh undoes it.
inline void perturb_values(Lp& lp) {
    for (int i : lp.team.each(lp.rows)) {
        const double lower = lp.basic_lower[i], upper = lp.basic_upper[i];
        const double most = smaller(kPerturbation * lp.primal_scale, (upper - lower) / 4);
        const double margin = most * scatter(i, lp.iterations);
        lp.value[i] = larger(smaller(lp.value[i], upper - margin), lower + margin);
    }
    lp.team.sync();  // The values are whole.
}

inline Stop run_primal(Lp& lp) {
    const Count weigh_at = lp.iterations + lp.slots / kSlotsPerUnweightedPivot;
    if (!lp.has_edge_weights) {
        for (Pack v : lp.team.packs(lp.variables)) lp.edge_weight[v] = all(1);
    }
    for (int degenerate_steps = 0;;) {
        if (!lp.has_edge_weights && lp.iterations >= weigh_at) find_edge_weights(lp);
        const int entering = choose_entering(lp);
        if (entering == kNone) return Stop::kNoCandidate;

        find_pivot_column(lp, entering);
        const PrimalStep step = primal_ratio_test(lp, entering);
        lp.ray_origin = entering;
        if (step.length == kInfinity) return Stop::kUnbounded;
        if (!may_iterate(lp)) return Stop::kHalted;
        if (step.position == kNone) {
            flip(lp, entering);
            continue;
        }

        const Edge edge = begin_pivot(lp, step.position, entering);
        if (!trusts_pivot(lp, step.position, entering)) return Stop::kInaccurateInverse;
        const double side = lp.side[entering], pivot = lp.pivot_column[step.position];
        const double leaving_side = side * pivot > 0 ? kLowerSide : kUpperSide;
        const double dual_step = lp.reduced_cost[entering] / pivot;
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
