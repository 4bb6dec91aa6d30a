// The primal method's steepest-edge weights.
//
// An edge's length is measured over the structural variables alone. The weights are then known at
// the slack basis, and their update touches only the tight rows.
#pragma once

#include "refresh.hpp"

namespace fused {

// Keeps a weight positive through round-off.
constexpr Number kLeastEdgeWeight = by_precision(1e-8, 1e-5);

// A pivot is as much work as this many pivot rows alone.
constexpr int kRowsInAPivot = 4;

// A column's promise counts for at most this many standard deviations.
constexpr Number kMostPromise = 2;

// Within a third of exp(-a), for a promise.
inline Real rough_decay(Real a) {
    Real power = 1 - a / 8;
    for (int squarings = 0; squarings < 3; ++squarings) power *= power;
    return power;
}

// Steps are measured in exactly balanced columns: powers of two alone would cost a tenth more
// pivots. A column that now descends more steeply than the rest is likelier to be basic in the end,
// and to count its steps as shorter saves another tenth.
inline void choose_metric(Lp& lp) {
    Team& team = lp.team;
    auto descent = [&](Pack j) { return -lp.side[j] * lp.reduced_cost[j] * reciprocal(lp.mean[j]); };
    Real counts = all(0), sums = all(0), squares = all(0);
    for (Pack j : team.packs(lp.width)) {
        Real counted = lp.range[j] > 0 ? all(1) : all(0), value = counted * descent(j);
        counts += counted;
        sums += value;
        squares += value * value;
    }
    const Number count = team.sum(counts), average = team.sum(sums) / count;
    const Number variance = team.sum(squares) / count - average * average;
    const bool columns_differ = variance > kNoise * average * average && variance < kInfinity;
    const Number scale = columns_differ ? 1 / sqrt(variance) : 0;
    for (Pack i : team.packs(lp.height)) lp.metric.from(lp.width)[i] = all(0);
    for (Pack j : team.packs(lp.width)) {
        Real promise = columns_differ ? (descent(j) - average) * scale : all(0);
        promise = larger(smaller(promise, all(kMostPromise)), all(-kMostPromise));
        lp.metric[j] = rough_decay(promise) * lp.mean[j] * lp.mean[j];
    }
    team.sync();  // The metric is whole.
    for (int i : team.each(lp.height)) lp.basic_metric[i] = lp.metric[lp.head[i]];
    team.sync();  // So is the positions' copy.
}

inline void find_edge_weights(Lp& lp) {
    choose_metric(lp);
    for (Pack v : lp.team.packs(lp.variables)) lp.edge_weight[v] = lp.metric[v] + kLeastEdgeWeight;
    ROLLED for (int slot = 0; slot < lp.slots; ++slot) {
        if (slot % kRowsInAPivot == 0 && is_halted(lp)) break;
        const Number metric = lp.basic_metric[lp.tight_row[slot]];
        find_pivot_row(lp, lp.tight_row[slot]);
        for (Pack v : pivot_row_packs(lp)) {
            lp.edge_weight[v] += metric * lp.pivot_row[v] * lp.pivot_row[v];
        }
    }
    lp.team.sync();  // The weights are whole.
    lp.has_edge_weights = true;
}

struct Edge {
    int variable;
    Number weight;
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
    const Number weight = lp.team.sum(squares) + lp.metric[entering];
    solve_with_transpose(lp, edge, by_slot);
    find_inverse_row(lp, position);
    lp.team.once([&] { by_slot[lp.slots] = 0; });
    update_inverse<false>(lp, position);
    price_with(lp, by_slot, overlap);
    return {entering, weight, overlap};
}

// Edge v becomes edge v less `share` times the entering edge, where share = pivot_row[v] / pivot.
inline void update_edge_weights(Lp& lp, int position, const Edge& entering) {
    Team& team = lp.team;
    const Number weight = entering.weight;
    const Number scale = reciprocal(lp.pivot_column[position]);
    for (Pack v : pivot_row_packs(lp)) {
        Real share = scale * lp.pivot_row[v];
        Real updated = lp.edge_weight[v] + share * (share * weight - 2 * entering.overlap[v]);
        lp.edge_weight[v] = larger(updated, lp.metric[v] + kLeastEdgeWeight);
    }
    team.once([&] {
        lp.edge_weight[lp.head[position]] = larger(weight * scale * scale, kLeastEdgeWeight);
        lp.basic_metric[position] = lp.metric[entering.variable];
    });
}

}  // namespace fused
