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

inline Measured read_point(Lp& lp, const double* source, Vector values, Vector terms) {
    read_vector(lp, values, lp.width, source, lp.columns);
    return measure_point(lp, values, terms);
}

inline Measured read_multipliers(Lp& lp, double cost_weight, const double* source, double sign) {
    const Vector values = lp.scratch[2];
    read_vector(lp, values, lp.width, lp.batch.c[lp.number], lp.columns, cost_weight);
    read_vector(lp, values.from(lp.width), lp.height, source, lp.rows, sign);
    lp.team.sync();  // The values are whole.
    return measure_multipliers(lp, values, lp.scratch[3]);
}

inline Vector read_states(Lp& lp) {
    const Vector states = lp.pivot_row;
    const Code *columns = lp.batch.column_states[lp.number], *rows = lp.batch.row_states[lp.number];
    for (int j : lp.team.each(lp.width)) states[j] = j < lp.columns ? columns[j] : Code(kAtLower);
    for (int i : lp.team.each(lp.height)) states[lp.width + i] = i < lp.rows ? rows[i] : Code(kBasic);
    lp.team.sync();  // The states are whole.
    return states;
}

inline Answer examine_claim(Lp& lp, Status claim) {
    const Batch& batch = lp.batch;
    Answer answer{claim};
    if (claim == kInfeasible) {
        const Measured ray = read_multipliers(lp, 0, batch.dual_ray[lp.number], 1);
        if (!proves_infeasibility(lp, ray, answer.residuals)) answer.status = kNumericalError;
        return answer;
    }
    const Measured point = read_point(lp, batch.x[lp.number], lp.scratch[0], lp.scratch[1]);
    bool holds;
    if (claim == kOptimal) {
        const double sense = lp.sense();
        const Measured duals = read_multipliers(lp, sense, batch.row_duals[lp.number], sense);
        holds = prove_optimal(lp, point, duals, read_states(lp), answer);
    } else {
        holds = prove_feasible(lp, point, answer);
        if (holds && claim == kUnbounded) {
            const Measured ray =
                read_point(lp, batch.primal_ray[lp.number], lp.scratch[2], lp.scratch[3]);
            holds = proves_descent(lp, ray, answer.residuals);
        }
    }
    if (holds) write_point(lp, point, answer);
    else if (is_verdict(claim)) answer.status = kNumericalError;
    return answer;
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
