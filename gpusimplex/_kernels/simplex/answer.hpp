// Turn a claim into the caller's units, have it verified, and write out what was proved.
#pragma once

#include "phases.hpp"
#include "verification.hpp"

namespace fused {

inline void write(double* target, int length, Pack pack, Real numbers) {
    write_some(target + pack.first, length - pack.first, numbers);
}

inline void write_vector(Lp& lp, double* target, int length, Vector source, double sign = 1) {
    // Adding zero clears a negative zero.
    for (Pack pack : lp.team.packs(length)) write(target, length, pack, sign * source[pack] + 0.0);
}

inline void write_absent(Lp& lp, double* target, int length) {
    for (Pack pack : lp.team.packs(length)) write(target, length, pack, all(kNotANumber));
}

// The basis, from the sides alone. A fixed variable is on the bound that its reduced cost favours.
inline Vector write_states(Lp& lp, bool has_reduced_costs) {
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
    auto write_codes = [&](Code* codes, int length, Vector source) {
        for (int index : lp.team.each(length)) codes[index] = Code(source[index]);
    };
    write_codes(lp.batch.column_states[lp.number], lp.columns, states);
    write_codes(lp.batch.row_states[lp.number], lp.rows, states.from(lp.width));
    return states;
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

inline bool prove_optimal(Lp& lp, Answer& answer) {
    const double sense = lp.sense();
    const Vector states = write_states(lp, true);
    const Measured point = find_point(lp);
    const Measured duals = find_multipliers(lp, sense, lp.reduced_cost, -1);
    const double objective = find_objective(lp, point);
    if (!proves_optimum(lp, point, duals, states, objective, answer.residuals)) return false;
    for (Pack j : lp.team.packs(lp.width)) {  // What is left there is round-off.
        duals.values[j] = states[j] == double(kBasic) ? all(0) : duals.values[j];
    }
    answer.objective = objective;
    write_point(lp, point, answer);
    write_vector(lp, lp.batch.reduced_costs[lp.number], lp.columns, duals.values, sense);
    write_vector(lp, lp.batch.row_duals[lp.number], lp.rows, duals.values.from(lp.width), sense);
    return true;
}

// The ray is the row of the inverse whose basic value could not be brought within its bounds.
inline bool prove_infeasible(Lp& lp, Answer& answer) {
    const bool is_below = lp.value[lp.ray_origin] < lp.basic_lower[lp.ray_origin];
    find_pivot_row(lp, lp.ray_origin);
    // Times a distant bound, even a multiplier that is only round-off would spoil the proof.
    const Vector row = lp.pivot_row.from(lp.width);
    const double noise = kLastDigits * greatest_magnitude(lp.team, row, lp.height);
    for (Pack i : lp.team.packs(lp.height)) row[i] = magnitude(row[i]) > noise ? row[i] : all(0);
    lp.team.sync();  // The row is whole.
    const Measured ray = find_multipliers(lp, 0, lp.pivot_row, is_below ? -1 : 1);
    if (!proves_infeasibility(lp, ray, answer.residuals)) return false;
    write_vector(lp, lp.batch.dual_ray[lp.number], lp.rows, ray.values.from(lp.width));
    return true;
}

// The ray is the edge of the entering variable that nothing blocked.
inline bool prove_unbounded(Lp& lp, Answer& answer) {
    const Measured point = find_point(lp);
    answer.residuals.primal = measure_infeasibility(lp, point);

    const Vector edge = lp.scratch[2];
    const double side = lp.side[lp.ray_origin];
    for (Pack v : lp.team.packs(lp.variables)) {
        edge[v] = indices_of(v) == double(lp.ray_origin) ? all(side) : all(0);
    }
    find_pivot_column(lp, lp.ray_origin);
    for (int i : lp.team.each(lp.rows)) edge[lp.head[i]] = -side * lp.pivot_column[i];
    lp.team.sync();  // The edge is whole.
    for (Pack j : lp.team.packs(lp.width)) edge[j] *= lp.factor(j);
    const Measured ray = measure_point(lp, edge, lp.scratch[3]);

    if (!proves_descent(lp, ray, answer.residuals)) return false;
    if (!(answer.residuals.primal <= lp.batch.primal_tolerance)) return false;
    write_point(lp, point, answer);
    write_vector(lp, lp.batch.primal_ray[lp.number], lp.columns, ray.values);
    return true;
}

// After a limit, the point is reported only if it is feasible.
inline void report_point_so_far(Lp& lp, Answer& answer) {
    const int most_steps = lp.roughness > 0 ? kMostRoughRefinements : 1;
    for (int step = 0; step < most_steps; ++step) {
        if (is_settled(lp, refresh_values(lp))) break;
    }
    const Measured point = find_point(lp);
    const double infeasibility = measure_infeasibility(lp, point);
    if (!(infeasibility <= lp.batch.primal_tolerance)) return;
    answer.residuals.primal = infeasibility;
    answer.objective = find_objective(lp, point);
    write_point(lp, point, answer);
}

// The claim's own status, or kNumericalError if it is a verdict that is not proved.
inline Answer examine(Lp& lp, Status claim) {
    Answer answer{claim};
    bool holds = true;
    if (claim == kOptimal) holds = prove_optimal(lp, answer);
    else if (claim == kInfeasible) holds = prove_infeasible(lp, answer);
    else if (claim == kUnbounded) holds = prove_unbounded(lp, answer);
    else if (claim != kNumericalError) report_point_so_far(lp, answer);
    if (!holds) answer.status = kNumericalError;
    lp.team.sync();  // The scratch has been read.
    return answer;
}

// Write what `examine` has not.
inline void finish(Lp& lp, const Answer& answer) {
    const Batch& batch = lp.batch;
    if (!answer.has_point) {
        write_absent(lp, batch.x[lp.number], lp.columns);
        write_absent(lp, batch.row_activity[lp.number], lp.rows);
    }
    if (answer.status != kOptimal) {
        write_absent(lp, batch.reduced_costs[lp.number], lp.columns);
        write_absent(lp, batch.row_duals[lp.number], lp.rows);
        write_states(lp, false);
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
