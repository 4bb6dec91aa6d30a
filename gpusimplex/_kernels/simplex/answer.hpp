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
inline void find_point(Lp& lp, Vector x) {
    gather_point(lp, x);
    for (Pack j : lp.team.packs(lp.width)) {
        x[j] = smaller(lp.upper[j], larger(lp.lower[j], x[j])) * lp.factor(j);
    }
}

// The row multipliers are `sign` times the logicals' part of `scaled`.
inline void find_multipliers(Lp& lp, Sums& prices, double cost_weight, Vector scaled, double sign) {
    const double* costs = lp.batch.c[lp.number];
    for (Pack v : lp.team.packs(lp.variables)) {
        prices.values[v] = lp.names_a_row(v.first) ? sign * scaled[v] * reciprocal(lp.factor(v))
                                                   : cost_weight * read(costs, lp.columns, v);
    }
    sum_prices(lp, prices, cost_weight);
}

// The ray is the row of the inverse whose basic value could not be brought within its bounds. The
// dual method has left it in the pivot row. Returns the sign that it needs.
inline double find_dual_ray(Lp& lp) {
    // Times a distant bound, even a multiplier that is only round-off would spoil the proof. One
    // that meets no bound is left out too, so that whatever called for it shows in the columns.
    const Vector row = lp.pivot_row.from(lp.width);
    const double noise = kRayNoise * greatest_magnitude(lp.team, row, lp.height);
    const double sign = lp.value[lp.ray_origin] < lp.basic_lower[lp.ray_origin] ? -1 : 1;
    const Vector lower = lp.lower.from(lp.width), upper = lp.upper.from(lp.width);
    for (Pack i : lp.team.packs(lp.height)) {
        const Real bound = sign * row[i] > 0 ? upper[i] : lower[i];
        row[i] = (magnitude(row[i]) > noise) & (magnitude(bound) < kInfinity) ? row[i] : all(0);
    }
    lp.team.sync();  // The row is whole.
    return sign;
}

// The ray is the edge of the entering variable that nothing blocked. The primal method has left it
// in the pivot column.
inline void find_primal_ray(Lp& lp, Vector edge) {
    const double side = lp.side[lp.ray_origin];
    for (Pack v : lp.team.packs(lp.variables)) {
        edge[v] = is_at(v, lp.ray_origin) ? all(side) : all(0);
    }
    lp.team.sync();  // The zeros come before the scattering.
    for (int i : lp.team.each(lp.rows)) edge[lp.head[i]] = -side * lp.pivot_column[i];
    lp.team.sync();  // The edge is whole.
    for (Pack j : lp.team.packs(lp.width)) {  // A move that meets a bound was taken for round-off.
        const Real bound = edge[j] > 0 ? lp.upper[j] : lp.lower[j];
        edge[j] = magnitude(bound) < kInfinity ? all(0) : edge[j] * lp.factor(j);
    }
}

// The point, and before it the ray of an unbounded LP. As a loop, a GPU has its code once.
inline void find_activities(Lp& lp, Claim& claim) {
    ROLLED for (bool is_ray = claim.status == kUnbounded;; is_ray = false) {
        if (is_ray) find_primal_ray(lp, claim.point.values);
        else find_point(lp, claim.point.values);
        sum_activities(lp, claim.point);
        if (!is_ray) return;
        move_activities(lp, claim.point, claim.proof);
    }
}

inline double find_objective(Lp& lp, const Sums& point) {
    const double* costs = lp.batch.c[lp.number];
    Real objective = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        objective += read(costs, lp.columns, j) * point.values[j];
    }
    return lp.team.sum(objective);
}

inline void write_claim(Lp& lp, const Claim& claim) {
    const Batch& batch = lp.batch;
    const Vector point = claim.point.values, proof = claim.proof.values;
    if (claim.has_point()) {
        write_vector(lp, batch.x[lp.number], lp.columns, point);
        write_vector(lp, batch.row_activity[lp.number], lp.rows, point.from(lp.width));
    }
    if (claim.status == kOptimal) {
        for (Pack j : lp.team.packs(lp.width)) {  // What is left there is round-off.
            proof[j] = claim.states[j] == double(kBasic) ? all(0) : proof[j];
        }
        const double sense = lp.sense();
        write_vector(lp, batch.reduced_costs[lp.number], lp.columns, proof, sense);
        write_vector(lp, batch.row_duals[lp.number], lp.rows, proof.from(lp.width), sense);
    } else if (claim.status == kInfeasible) {
        write_vector(lp, batch.dual_ray[lp.number], lp.rows, proof.from(lp.width));
    } else if (claim.status == kUnbounded) {
        write_vector(lp, batch.primal_ray[lp.number], lp.columns, proof);
    }
}

struct Answer {
    Status status;
    double objective = kNotANumber;
    Residuals residuals = {};
    bool has_point = false;
};

// The claim's own status, or kNumericalError if it is a verdict that is not proved. After a limit,
// the point is reported only if it is feasible.
inline Answer judge(Lp& lp, Claim& claim) {
    Answer answer{claim.status};
    if (!claim.has_ray()) claim.objective = find_objective(lp, claim.point);
    if (verify(lp, claim, answer.residuals)) {
        write_claim(lp, claim);
        answer.objective = claim.objective;
        answer.has_point = claim.has_point();
    } else if (claim.is_verdict()) {
        answer.status = kNumericalError;
    } else {
        answer.residuals = {};
    }
    lp.team.sync();  // The scratch has been read.
    return answer;
}

inline void settle_values(Lp& lp) {
    const int most_steps = lp.roughness > 0 ? kMostRoughRefinements : 1;
    ROLLED for (int step = 0; step < most_steps; ++step) {
        if (is_settled(lp, refresh_values(lp))) break;
    }
}

// Judge the place where the pivots stopped.
inline Answer examine(Lp& lp, Status status) {
    if (status == kNumericalError) return {status};
    Claim claim{status, room_for_point(lp), room_for_proof(lp), lp.pivot_row};
    if (!claim.is_verdict()) settle_values(lp);
    if (claim.has_point()) find_activities(lp, claim);
    if (status == kOptimal || status == kInfeasible) {
        const bool is_ray = status == kInfeasible;
        const double sign = is_ray ? find_dual_ray(lp) : -1;
        const Vector scaled = is_ray ? lp.pivot_row : lp.reduced_cost;
        find_multipliers(lp, claim.proof, is_ray ? 0 : lp.sense(), scaled, sign);
        if (!is_ray) find_states(lp, true);
    }
    return judge(lp, claim);
}

// Write the numbers that `judge` has not.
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
