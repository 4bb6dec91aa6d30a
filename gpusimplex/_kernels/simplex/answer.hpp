// Turn a claim into the caller's units, have it verified, and write out what was proved.
#pragma once

#include "phases.hpp"
#include "verification.hpp"

namespace fused {

inline void write(double* target, int length, Pack pack, Real numbers) {
    write_some(target + pack.first, length - pack.first, numbers);
}

inline void write_vector(Lp& lp, double* target, int length, Vector source, double sign = 1) {
    if (!target) return;
    // Adding zero clears a negative zero.
    for (Pack pack : lp.team.packs(length)) write(target, length, pack, sign * source[pack] + 0.0);
}

inline void write_absent(Lp& lp, double* target, int length) {
    if (!target) return;
    for (Pack pack : lp.team.packs(length)) write(target, length, pack, all(kNotANumber));
}

// The basis, from the sides alone. A fixed variable is on the bound that its reduced cost favours.
inline Vector find_states(Lp& lp, bool has_reduced_costs) {
    const Vector states = lp.pivot_row;
    for (Pack v : lp.team.packs(lp.variables)) {
        Real side = lp.side[v];
        Real pressed = has_reduced_costs ? lp.reduced_cost[v] : all(0);
        Real facing = (lp.range[v] == 0) & (pressed != 0) ? pressed : side;
        if (lp.names_a_row(v.first)) facing = -facing;
        Real state = facing > 0 ? all(kAtLower) : all(kAtUpper);
        state = (lp.lower[v] == -kInfinity) & (lp.upper[v] == kInfinity) ? all(kAtZero) : state;
        states[v] = side == kBasicSide ? all(kBasic) : state;
    }
    lp.team.sync();  // The states are whole.
    return states;
}

inline void write_states(Lp& lp, Vector states) {
    auto write_codes = [&](Code* codes, int length, Vector source) {
        if (!codes) return;
        for (int index : lp.team.each(length)) codes[index] = Code(source[index]);
    };
    write_codes(lp.batch.column_states[lp.number], lp.columns, states);
    write_codes(lp.batch.row_states[lp.number], lp.rows, states.from(lp.width));
}

// A basic value that strays past its bound, within the tolerance, is put back on it.
inline Measured find_point(Lp& lp) {
    const Vector x = lp.scratch[0];
    gather_point(lp, x);
    for (Pack j : lp.team.packs(lp.width)) {
        x[j] = smaller(lp.upper[j], larger(lp.lower[j], x[j])) * lp.factor(j);
    }
    return measure_point(lp, x, lp.scratch[1]);
}

// The row multipliers are `sign` times the logicals' part of `scaled`.
inline Measured find_multipliers(Lp& lp, double cost_weight, Vector scaled, double sign) {
    const Vector values = lp.scratch[2];
    const double* costs = lp.batch.c[lp.number];
    for (Pack v : lp.team.packs(lp.variables)) {
        values[v] = lp.names_a_row(v.first) ? sign * scaled[v] * reciprocal(lp.factor(v))
                                            : cost_weight * read(costs, lp.columns, v);
    }
    return measure_multipliers(lp, values, lp.scratch[3]);
}

inline double find_objective(Lp& lp, const Measured& point) {
    const double* costs = lp.batch.c[lp.number];
    Real objective = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        objective += read(costs, lp.columns, j) * point.values[j];
    }
    return lp.team.sum(objective);
}

struct Answer {
    Status status;
    double objective = kNotANumber;
    Residuals residuals = {};
    bool has_point = false;
};

inline void write_point(Lp& lp, const Measured& point, Answer& answer) {
    write_vector(lp, lp.batch.x[lp.number], lp.columns, point.values);
    write_vector(lp, lp.batch.row_activity[lp.number], lp.rows, point.values.from(lp.width));
    answer.has_point = true;
}

inline bool prove_optimal(Lp& lp, const Measured& point, const Measured& duals, Vector states,
                          Answer& answer) {
    const double sense = lp.sense(), objective = find_objective(lp, point);
    if (!proves_optimum(lp, point, duals, states, objective, answer.residuals)) return false;
    for (Pack j : lp.team.packs(lp.width)) {  // What is left there is round-off.
        duals.values[j] = states[j] == double(kBasic) ? all(0) : duals.values[j];
    }
    answer.objective = objective;
    write_vector(lp, lp.batch.reduced_costs[lp.number], lp.columns, duals.values, sense);
    write_vector(lp, lp.batch.row_duals[lp.number], lp.rows, duals.values.from(lp.width), sense);
    return true;
}

// The ray is the row of the inverse whose basic value could not be brought within its bounds. The
// dual method has left it in the pivot row. Returns the sign that it needs.
inline double find_dual_ray(Lp& lp) {
    // Times a distant bound, even a multiplier that is only round-off would spoil the proof.
    const Vector row = lp.pivot_row.from(lp.width);
    const double noise = kLastDigits * greatest_magnitude(lp.team, row, lp.height);
    for (Pack i : lp.team.packs(lp.height)) row[i] = magnitude(row[i]) > noise ? row[i] : all(0);
    lp.team.sync();  // The row is whole.
    return lp.value[lp.ray_origin] < lp.basic_lower[lp.ray_origin] ? -1 : 1;
}

inline bool prove_infeasible(Lp& lp, const Measured& ray, Answer& answer) {
    if (!proves_infeasibility(lp, ray, answer.residuals)) return false;
    write_vector(lp, lp.batch.dual_ray[lp.number], lp.rows, ray.values.from(lp.width));
    return true;
}

// The ray is the edge of the entering variable that nothing blocked. The primal method has left it
// in the pivot column.
inline bool prove_descent(Lp& lp, Answer& answer) {
    const Vector edge = lp.scratch[2];
    const double side = lp.side[lp.ray_origin];
    for (Pack v : lp.team.packs(lp.variables)) edge[v] = is_at(v, lp.ray_origin) ? all(side) : all(0);
    lp.team.sync();  // The zeros come before the scattering.
    for (int i : lp.team.each(lp.rows)) edge[lp.head[i]] = -side * lp.pivot_column[i];
    lp.team.sync();  // The edge is whole.
    for (Pack j : lp.team.packs(lp.width)) edge[j] *= lp.factor(j);
    const Measured ray = measure_point(lp, edge, lp.scratch[3]);
    if (!proves_descent(lp, ray, answer.residuals)) return false;
    write_vector(lp, lp.batch.primal_ray[lp.number], lp.columns, ray.values);
    return true;
}

inline bool is_verdict(Status status) {
    return status == kOptimal || status == kInfeasible || status == kUnbounded;
}

// The point that a ray starts from, or the one where a limit struck, which then has an objective.
inline bool prove_feasible(Lp& lp, const Measured& point, Answer& answer) {
    const double infeasibility = measure_infeasibility(lp, point);
    const bool holds = infeasibility <= lp.batch.primal_tolerance;
    if (holds || answer.status == kUnbounded) answer.residuals.primal = infeasibility;
    if (holds && answer.status != kUnbounded) answer.objective = find_objective(lp, point);
    return holds;
}

inline void settle_values(Lp& lp) {
    const int most_steps = lp.roughness > 0 ? kMostRoughRefinements : 1;
    ROLLED for (int step = 0; step < most_steps; ++step) {
        if (is_settled(lp, refresh_values(lp))) break;
    }
}

// The claim's own status, or kNumericalError if it is a verdict that is not proved. After a limit,
// the point is reported only if it is feasible.
inline Answer examine(Lp& lp, Status claim) {
    Answer answer{claim};
    if (claim == kNumericalError) return answer;
    if (!is_verdict(claim)) settle_values(lp);
    const Measured point = claim == kInfeasible ? Measured{lp.scratch[0], lp.scratch[1], 0} : find_point(lp);

    bool holds;
    if (claim == kOptimal || claim == kInfeasible) {
        const bool is_ray = claim == kInfeasible;
        const double sign = is_ray ? find_dual_ray(lp) : -1;
        const Measured multipliers =
            find_multipliers(lp, is_ray ? 0 : lp.sense(), is_ray ? lp.pivot_row : lp.reduced_cost, sign);
        holds = is_ray ? prove_infeasible(lp, multipliers, answer)
                       : prove_optimal(lp, point, multipliers, find_states(lp, true), answer);
    } else {
        holds = prove_feasible(lp, point, answer) && (claim != kUnbounded || prove_descent(lp, answer));
    }
    if (holds && claim != kInfeasible) write_point(lp, point, answer);
    if (!holds && is_verdict(claim)) answer.status = kNumericalError;
    lp.team.sync();  // The scratch has been read.
    return answer;
}

// Write the numbers that `examine` has not.
inline void finish(Lp& lp, const Answer& answer) {
    const Batch& batch = lp.batch;
    if (!answer.has_point) {
        write_absent(lp, batch.x[lp.number], lp.columns);
        write_absent(lp, batch.row_activity[lp.number], lp.rows);
    }
    if (answer.status != kOptimal) {
        write_absent(lp, batch.reduced_costs[lp.number], lp.columns);
        write_absent(lp, batch.row_duals[lp.number], lp.rows);
    }
    lp.team.once([&] {
        double* residuals = batch.residuals[lp.number];
        residuals[0] = answer.residuals.primal;
        residuals[1] = answer.residuals.dual;
        residuals[2] = answer.residuals.gap;
        residuals[3] = answer.residuals.ray;
        *batch.objective[lp.number] = answer.objective;
        *batch.iterations[lp.number] = lp.iterations;
        *batch.status[lp.number] = answer.status;
    });
}

}  // namespace fused
