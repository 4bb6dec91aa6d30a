// A draft's own side: take the matrix, pivot, and say where that ended. See draft.hpp.
#pragma once

#include "../simplex/phases.hpp"

namespace fused {

// Smaller entries are dropped. Their products would be subnormal, which a processor is slow at.
constexpr Number kLeastEntry = 1e-15;

inline void receive_matrix(Lp& lp, const ScaledMatrix& matrix) {
    auto take_part = [&](Vector ours, const double* theirs, int length) {
        for (Pack pack : lp.team.packs(Team::padded(length))) {
            ours[pack] = is_before(pack, length) ? read(theirs, length, pack) : all(1);
        }
    };
    auto take = [&](Vector ours, const double* theirs) {
        take_part(ours, theirs, lp.columns);
        take_part(ours.from(lp.width), theirs + matrix.width, lp.rows);
    };
    take(lp.unit, matrix.unit);
    take(lp.mean, matrix.mean);
    copy_rows(lp, matrix.A, matrix.stride, [](Real entry) {
        return magnitude(entry) < kLeastEntry ? all(0) : entry;
    });
    lp.has_transpose = false;
    prepare_columns(lp);
    lp.team.sync();  // The matrix and the units are whole.
}

// How far off a vector is that has gone through the inverse and back through the basis. Refinement
// would not find out a singular basis, as this does, since its residuals may lie in the range.
inline Number measure_roughness(Lp& lp) {
    const Vector probe = lp.pivot_column;
    for (int i : lp.team.each(lp.height)) probe[i] = (1 - lp.is_logical[i]) * scatter(i, 0);
    solve_with_transpose(lp, probe, lp.multiplier);
    price(lp, lp.slots);
    Number squares = 0;
    for (int slot : lp.team.each(lp.slots)) {
        const Number error = lp.pivot_row[lp.head[lp.tight_row[slot]]] - probe[lp.tight_row[slot]];
        squares += error * error;
    }
    return sqrt(lp.team.sum(in_first_lane(squares)));
}

// Whether the inverse and the point are worth refining. A ray needs an exact inverse.
inline bool is_worth_refining(Lp& lp, Status claim) {
    if (claim == kInfeasible || claim == kUnbounded) return false;
    Real poison = all(0);
    for (Pack i : lp.team.packs(lp.height)) poison += 0 * lp.value[i];
    for (Pack v : lp.team.packs(lp.variables)) poison += 0 * lp.reduced_cost[v];
    return !lp.team.any(poison != 0);
}

inline Sketch sketch(Lp& lp, const Request& request) {
    lp.number = request.number;
    lp.least_unit = request.least_unit;
    lp.greatest_unit = request.greatest_unit;
    lp.iterations = lp.work = 0;
    lp.halt = kUnfinished;
    load_bounds_within(lp, kDistantBound);
    load_costs(lp);
    expect_next(lp);
    if (!request.follows_neighbour) {
        load_slack_start(lp);
        reset_inverse(lp);
    }
    apply_bounds(lp);
    lp.needs_rebuild = false;
    const Status claim = find_claim(lp);
    return {lp.side.data, lp.reduced_cost.data, lp.value.data, lp.inverse.data, lp.head,
            lp.tight_row, lp.iterations, lp.work, lp.inverse.stride, lp.width, lp.slots,
            is_worth_refining(lp, claim) ? measure_roughness(lp) : kInfinity,
            is_interrupted(lp) ? lp.halt : kUnfinished};
}

}  // namespace fused
