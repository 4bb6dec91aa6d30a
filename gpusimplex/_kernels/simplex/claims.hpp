// Verify claims that were made elsewhere, such as those that postsolve has carried back.
//
// A claim stands where its answer would: the status, x, the row duals, the rays and the states. It
// is replaced by what the engine would have written for it.
#pragma once

#include "answer.hpp"
#include "scaling.hpp"

namespace fused {

inline void read_vector(Lp& lp, Vector target, int padded, const double* source, int length,
                        double sign = 1) {
    for (Pack pack : lp.team.packs(padded)) target[pack] = sign * read(source, length, pack);
}

inline void read_point(Lp& lp, Sums& point, const double* source) {
    read_vector(lp, point.values, lp.width, source, lp.columns);
    sum_activities(lp, point);
}

inline void read_multipliers(Lp& lp, Sums& prices, double cost_weight, const double* source,
                             double sign) {
    read_vector(lp, prices.values, lp.width, lp.batch.c[lp.number], lp.columns, cost_weight);
    read_vector(lp, prices.values.from(lp.width), lp.height, source, lp.rows, sign);
    lp.team.sync();  // The values are whole.
    sum_prices(lp, prices, cost_weight);
}

inline Vector read_states(Lp& lp) {
    const Vector states = lp.pivot_row;
    const Code *columns = lp.batch.column_states[lp.number], *rows = lp.batch.row_states[lp.number];
    for (int j : lp.team.each(lp.width)) states[j] = j < lp.columns ? columns[j] : Code(kAtLower);
    for (int i : lp.team.each(lp.height)) states[lp.width + i] = i < lp.rows ? rows[i] : Code(kBasic);
    lp.team.sync();  // The states are whole.
    return states;
}

inline Answer examine_claim(Lp& lp, Status status) {
    const Batch& batch = lp.batch;
    Claim claim{status, room_for_point(lp), room_for_proof(lp)};
    if (claim.has_point()) read_point(lp, claim.point, batch.x[lp.number]);
    if (status == kOptimal) {
        read_multipliers(lp, claim.proof, lp.sense(), batch.row_duals[lp.number], lp.sense());
        claim.states = read_states(lp);
    } else if (status == kInfeasible) {
        read_multipliers(lp, claim.proof, 0, batch.dual_ray[lp.number], 1);
    } else if (status == kUnbounded) {
        read_point(lp, claim.proof, batch.primal_ray[lp.number]);
    }
    return judge(lp, claim);
}

// As `solve_groups`. An LP with no claim is left untouched.
template <class Draw>
inline void verify_groups(Lp& lp, Draw draw) {
    const Batch& batch = lp.batch;
    for (Count first; (first = draw() * batch.group_size) < batch.count;) {
        for (lp.number = first; lp.number < first + batch.group_size; ++lp.number) {
            if (lp.number == batch.count) return;
            const Status claim = Status(*batch.status[lp.number]);
            if (claim == kUnfinished || claim == kNumericalError || claim == kInvalid) continue;
            if (!batch.shares_matrix() || !lp.has_matrix) lp.is_matrix_finite = load_matrix(lp);
            lp.iterations = *batch.iterations[lp.number];
            finish(lp, lp.is_matrix_finite ? examine_claim(lp, claim) : Answer{kNumericalError});
        }
    }
}

}  // namespace fused
