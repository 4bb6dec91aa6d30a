// Bring the caller's costs, bounds and start into the workspace, in scaled units.
#pragma once

#include "lp.hpp"

namespace fused {

// Calls body(v, lower, upper) with the caller's own bounds on the columns and the rows' activities.
template <class Body>
inline void for_given_bounds(const Lp& lp, Body body) {
    auto part = [&](int first, int length, int padded, const double* lower, const double* upper) {
        for (Pack pack : lp.team.packs(padded)) {
            body(Pack{first + pack.first}, read_lower(lower, length, pack),
                 read_upper(upper, length, pack));
        }
    };
    const Batch& batch = lp.batch;
    part(0, lp.columns, lp.width, batch.lower[lp.number], batch.upper[lp.number]);
    part(lp.width, lp.rows, lp.height, batch.row_lower[lp.number], batch.row_upper[lp.number]);
}

// False if a cost is not finite.
inline bool load_costs(Lp& lp) {
    const double* source = lp.batch.c[lp.number];
    const double sense = lp.sense();
    Real greatest = all(0), poison = all(0);
    for (Pack i : lp.team.packs(lp.height)) lp.cost.from(lp.width)[i] = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        Real cost = lp.cost[j] = sense * read(source, lp.columns, j) * lp.factor(j);
        greatest = larger(greatest, magnitude(cost));
        poison += 0 * cost;
    }
    lp.greatest_cost = lp.team.greatest(greatest);
    return lp.team.sum(poison) == 0;
}

// kInvalid for a bound that no number can meet, kInfeasible for two that cross, else kUnfinished.
inline Status load_bounds(Lp& lp) {
    // In rising order of what matters most.
    constexpr double kFree = 1, kCrossed = 2, kImpossible = 3;
    Real worst = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        Real finding = (lower == -kInfinity) & (upper == kInfinity) ? all(kFree) : all(0);
        finding = lower > upper ? all(kCrossed) : finding;
        finding = (lower < kInfiniteBound) & (upper > -kInfiniteBound) ? finding : all(kImpossible);
        worst = larger(worst, finding);

        const Real scale = reciprocal(lp.factor(v));
        const bool logical = lp.names_a_row(v.first);
        lp.lower[v] = (logical ? -upper : lower) * scale;
        lp.upper[v] = (logical ? -lower : upper) * scale;
        lp.range[v] = (upper - lower) * scale;
    });
    const double finding = lp.team.greatest(worst);
    lp.has_free_variables = finding == kFree;
    return finding == kImpossible ? kInvalid : finding == kCrossed ? kInfeasible : kUnfinished;
}

// Any code is safe here: whatever the sides say, rebuilding makes a basis of them.
inline void load_start(Lp& lp) {
    const Code* columns = lp.batch.start_columns[lp.number];
    const Code* rows = lp.batch.start_rows[lp.number];
    auto side_of = [](Code state, double lower_side) {
        return state == kBasic ? kBasicSide : state == kAtUpper ? -lower_side : lower_side;
    };
    for (int j : lp.team.each(lp.width)) {
        lp.side[j] = j < lp.columns ? side_of(columns[j], kLowerSide) : kLowerSide;
    }
    for (int i : lp.team.each(lp.height)) {
        lp.side[lp.width + i] = i < lp.rows ? side_of(rows[i], kUpperSide) : kBasicSide;
    }
    lp.team.sync();  // The sides are whole.
}

// Each column starts on the bound that is nearer to zero, and every logical is basic.
inline void load_slack_start(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) {
        Real nearer = -lp.lower[v] > lp.upper[v] ? all(kUpperSide) : all(kLowerSide);
        lp.side[v] = lp.names_a_row(v.first) ? all(kBasicSide) : nearer;
    }
    lp.team.sync();  // The sides are whole.
}

// After new bounds or a new basis: leave absent bounds, and tell each position its own.
inline void apply_bounds(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) {
        Real side = lp.side[v];
        Real bound = side > 0 ? lp.lower[v] : lp.upper[v];
        lp.side[v] = magnitude(bound) < kInfinity ? side : -side;
    }
    for (int i : lp.team.each(lp.height)) {
        lp.basic_lower[i] = lp.lower[lp.head[i]];
        lp.basic_upper[i] = lp.upper[lp.head[i]];
    }
    lp.team.sync();  // Both are whole.
}

}  // namespace fused
