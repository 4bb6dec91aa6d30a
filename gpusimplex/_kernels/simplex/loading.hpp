// Bring the caller's costs, bounds and start into the workspace, in scaled units.
#pragma once

#include "lp.hpp"

namespace fused {

// A bound of this magnitude or more is absent.
constexpr Number kInfiniteBound = 1e20;

inline Real read_lower(const double* source, int length, Pack pack) {
    Real bound = read(source, length, pack);
    return bound <= -kInfiniteBound ? all(-kInfinity) : bound;
}

inline Real read_upper(const double* source, int length, Pack pack) {
    Real bound = read(source, length, pack);
    return bound >= kInfiniteBound ? all(kInfinity) : bound;
}

// Beside a value this large, round-off hides errors that would matter to the others. So a bound
// this far out is left out until the answer without it fails verification.
constexpr Number kDistantBound = 1e8;

// Out here they exceed the tolerances. A start on such a bound is left to the host engine.
constexpr Number kRemoteBound = 1e10;

// The share of a sum's terms that rounding them costs. See _verify/rule.py.
constexpr Number kRoundOff = 5e-16;

// Calls body(v, lower, upper) with the caller's own bounds on the columns and the rows' activities.
template <class Body>
inline void for_given_bounds(const Lp& lp, Body body) {
    const Batch& batch = lp.batch;
    const double *lower = batch.lower[lp.number], *upper = batch.upper[lp.number];
    const double *row_lower = batch.row_lower[lp.number], *row_upper = batch.row_upper[lp.number];
    for (Pack v : lp.team.packs(lp.variables)) {
        const bool is_row = lp.names_a_row(v.first);
        const Pack place{is_row ? v.first - lp.width : v.first};
        const int length = is_row ? lp.rows : lp.columns;
        body(v, read_lower(is_row ? row_lower : lower, length, place),
             read_upper(is_row ? row_upper : upper, length, place));
    }
}

inline void expect_next(Lp& lp) {
    const Batch& batch = lp.batch;
    auto expect = [&](const auto&... inputs) {
        (lp.team.expect(inputs[lp.number + 1], inputs.stride), ...);
    };
    if (lp.number + 1 < batch.count) {
        expect(batch.c, batch.row_lower, batch.row_upper, batch.lower, batch.upper, batch.A);
    }
}

// False if a cost is not finite.
inline bool load_costs(Lp& lp) {
    const double* source = lp.batch.c[lp.number];
    const Number sense = lp.sense();
    Real greatest = all(0), poison = all(0);
    for (Pack i : lp.team.packs(lp.height)) lp.cost.from(lp.width)[i] = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        Real cost = lp.cost[j] = sense * read(source, lp.columns, j) * lp.factor(j);
        greatest = larger(greatest, magnitude(cost));
        poison += 0 * cost;
    }
    lp.greatest_cost = lp.team.greatest(greatest);
    return !lp.team.any(poison != 0);
}

// Two bounds that cross are loaded as the lower one, in case the tolerance forgives that.
// `inspect(lower, upper)` is shown the caller's own.
template <class Inspect>
inline void load_bounds(Lp& lp, Inspect inspect) {
    constexpr Number kFree = 1, kDistant = 2;
    Real looseness = all(0);
    for_given_bounds(lp, [&](Pack v, Real given_lower, Real given_upper) {
        inspect(given_lower, given_upper);
        const Real lower = given_lower <= -lp.horizon ? all(-kInfinity) : given_lower;
        const Real near_upper = given_upper >= lp.horizon ? all(kInfinity) : given_upper;
        const Real upper = larger(lower, near_upper);
        const Real if_whole = (lower == -kInfinity) & (upper == kInfinity) ? all(kFree) : all(0);
        auto is_left_out = (lower < given_lower) | (near_upper > given_upper);
        looseness = larger(looseness, is_left_out ? all(kDistant) : if_whole);

        const Real scale = reciprocal(lp.factor(v));
        const bool logical = lp.names_a_row(v.first);
        lp.lower[v] = (logical ? -upper : lower) * scale;
        lp.upper[v] = (logical ? -lower : upper) * scale;
        lp.range[v] = (upper - lower) * scale;
    });
    const Number loosest = lp.team.greatest(looseness);
    lp.has_free_variables = loosest >= kFree;
    lp.lacks_distant_bounds = loosest == kDistant;
}

inline void load_bounds(Lp& lp) {
    load_bounds(lp, [](Real, Real) {});
}

inline void load_bounds_within(Lp& lp, Number horizon) {
    lp.horizon = horizon;
    load_bounds(lp);
}

// kInvalid for a bound that no number can meet, and kInfeasible for two that cross by more than
// any allowances could explain. Otherwise kUnfinished.
inline Status load_and_check_bounds(Lp& lp) {
    constexpr Number kCrossed = 1, kImpossible = 2;
    const Number tolerance = lp.batch.primal_tolerance;
    Real flaws = all(0);
    lp.horizon = kDistantBound;
    load_bounds(lp, [&](Real lower, Real upper) {
        auto is_possible = (lower < kInfiniteBound) & (upper > -kInfiniteBound);
        auto is_crossed = lower - upper > 2 * (tolerance + kRoundOff * magnitude(lower));
        flaws = larger(flaws, is_possible ? is_crossed ? all(kCrossed) : all(0) : all(kImpossible));
    });
    const Number flaw = lp.team.greatest(flaws);
    return flaw == kImpossible ? kInvalid : flaw == kCrossed ? kInfeasible : kUnfinished;
}

// How far out the farthest bound is that the caller's start stands on.
inline Number start_distance(Lp& lp) {
    Number farthest = 0;
    auto look = [&](int length, const Code* states, const double* lower, const double* upper) {
        for (int k : lp.team.each(length)) {
            const Code state = states[k];
            Number distance = state == kAtLower ? -lower[k] : state == kAtUpper ? upper[k] : 0;
            if (distance < kInfiniteBound) farthest = larger(farthest, distance);
        }
    };
    const Batch& batch = lp.batch;
    const Count at = lp.number;
    look(lp.columns, batch.start_columns[at], batch.lower[at], batch.upper[at]);
    look(lp.rows, batch.start_rows[at], batch.row_lower[at], batch.row_upper[at]);
    return lp.team.greatest(all(farthest));
}

// Any code is safe here: whatever the sides say, rebuilding makes a basis of them.
inline void load_start(Lp& lp) {
    const Code* columns = lp.batch.start_columns[lp.number];
    const Code* rows = lp.batch.start_rows[lp.number];
    auto side_of = [](Code state, Number lower_side) {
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
    lp.team.sync();  // The sides and the positions are whole.
}

}  // namespace fused
