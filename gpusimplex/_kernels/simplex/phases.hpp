// From any basis to a claim: optimal, infeasible or unbounded.
//
// Each round refreshes the point from the true data, and runs the method that it is feasible for.
// Where it is feasible for neither, the reduced costs are given the right signs and the dual method
// runs. Whatever a round perturbed or shifted, the next one restores and cleans up.
#pragma once

#include "dual.hpp"
#include "primal.hpp"

namespace fused {

// Rounds that go on undoing each other's work will not stop by themselves. Most LPs take two.
constexpr int kMostRounds = kIsDraft ? 4 : 50;

// After refinement has removed a residual this small, what it leaves is round-off. With a rough
// inverse it leaves more, and may take more steps.
constexpr Number kSettledResidual = 1e-10, kRoundOffResidual = 1e-15;
constexpr int kMostRefinements = 2, kMostRoughRefinements = 6;

// How far the first phase lets a free variable move: far, so that it ends up basic.
constexpr Number kFreeBox = 1000;

// Reduced costs of the wrong sign.
struct WrongSigns {
    Number all, unboxed;  // The second kind cannot be mended by a flip.
};

inline WrongSigns count_wrong_signs(Lp& lp) {
    aim_free_variables(lp, lp.reduced_cost, 1);
    Real wrong = all(0), unboxed = all(0);
    for (Pack v : lp.team.packs(lp.variables)) {
        Real range = lp.side[v] * lp.reduced_cost[v] < -lp.dual_tolerance ? lp.range[v] : all(0);
        wrong += range > 0 ? all(1) : all(0);
        unboxed += range == kInfinity ? all(1) : all(0);
    }
    return {lp.team.sum(wrong), lp.team.sum(unboxed)};
}

// Flip each boxed variable whose sign is wrong. For the others, shift the cost until it is right.
inline void force_right_signs(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) {
        Real side = lp.side[v], reduced_cost = lp.reduced_cost[v];
        auto is_wrong = side * reduced_cost < -lp.dual_tolerance;
        lp.side[v] = is_wrong & (lp.range[v] < kInfinity) ? -side : side;
        lp.reduced_cost[v] = is_wrong & (lp.range[v] == kInfinity) ? all(0) : reduced_cost;
    }
    lp.team.sync();  // Both are whole.
}

// The dual method's Phase I. With each finite bound moved to 0 and each absent one to 1, every
// variable is boxed, and the objective is minus the sum of the wrong signs under the true bounds.
inline void minimise_wrong_signs(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) {
        Real below = lp.lower[v] == -kInfinity ? all(1) : all(0);
        Real above = lp.upper[v] == kInfinity ? all(1) : all(0);
        Real size = below * above > 0 ? all(kFreeBox) : all(1);
        lp.lower[v] = -below * size;
        lp.upper[v] = above * size;
        lp.range[v] = (below + above) * size;
    }
    force_right_signs(lp);
    apply_bounds(lp);
    refresh_values(lp);
    const Stop stop = run_dual(lp);
    load_bounds(lp);
    apply_bounds(lp);
    if (stop == Stop::kInaccurateInverse) rebuild(lp);
    refresh_reduced_costs(lp, false);
}

// The primal method's Phase I: any objective for which this basis is optimal will do to find a
// feasible point by the dual method.
inline void take_stand_in_objective(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) lp.reduced_cost[v] = all(0);
    perturb_reduced_costs(lp, lp.dual_scale);
}

// Phase I ignores the bounds, and so would throw away a good start. There, shifts lose less.
inline void prepare_for_dual(Lp& lp, const WrongSigns& wrong, bool is_first_round) {
    const bool is_cold = lp.slots == 0 || lp.batch.method == kDualMethod;
    if (is_first_round && is_cold && wrong.unboxed > 0) minimise_wrong_signs(lp);
    force_right_signs(lp);
    refresh_values(lp);
}

// The dual method flips many variables in one pivot, where the primal method takes one each.
inline bool dual_is_better(const Lp& lp, const WrongSigns& wrong) {
    if (lp.batch.method != kEitherMethod) return lp.batch.method == kDualMethod;
    return wrong.unboxed == 0 && wrong.all > lp.slots;
}

// Move towards a point that is both primal and dual feasible. False if this is one already.
inline bool run_a_method(Lp& lp, bool is_first_round, Number& residual, Stop& stop) {
    const WrongSigns wrong = count_wrong_signs(lp);
    if (is_first_round && wrong.all > 0 && dual_is_better(lp, wrong)) {
        prepare_for_dual(lp, wrong, is_first_round);
        stop = run_dual(lp);
        return true;
    }
    residual = larger(residual, refresh_values(lp));
    if (choose_leaving(lp) == kNone) {
        if (wrong.all > 0) stop = run_primal(lp);
        return wrong.all > 0;
    }
    if (is_first_round && lp.batch.method == kPrimalMethod) take_stand_in_objective(lp);
    else if (wrong.all > 0) prepare_for_dual(lp, wrong, is_first_round);
    stop = run_dual(lp);
    return true;
}

// At the slack basis, or at the one where the last LP ended.
inline void start_without_basis(Lp& lp, bool follows_neighbour) {
    if (!follows_neighbour) {
        load_slack_start(lp);
        reset_inverse(lp);
    }
    apply_bounds(lp);
}

// Whether the step of refinement that removed this residual has left only round-off.
inline bool is_settled(const Lp& lp, Number residual) {
    if (kIsDraft) return true;
    return residual <= kSettledResidual && residual * lp.roughness <= kRoundOffResidual;
}

inline Status find_claim(Lp& lp) {
    bool has_row_duals = lp.roughness > 0;  // A draft hands them over with its inverse.
    for (int round = 0, idle_rounds = 0; round < kMostRounds && lp.halt == kUnfinished; ++round) {
        Number residual = refresh_reduced_costs(lp, has_row_duals);
        has_row_duals = true;
        Stop stop = Stop::kNoCandidate;
        if (run_a_method(lp, round == 0, residual, stop)) {
            idle_rounds = 0;
        } else if (is_settled(lp, residual)) {
            return kOptimal;
        } else if (++idle_rounds > (lp.roughness > 0 ? kMostRoughRefinements : kMostRefinements)) {
            if (lp.updates == 0 && lp.roughness == 0) return kOptimal;  // No rebuild would help.
            stop = Stop::kInaccurateInverse;
        }

        if (stop == Stop::kInfeasible) return kInfeasible;
        if (stop == Stop::kUnbounded) {
            refresh_values(lp);  // The ray must start from a point that is truly feasible.
            if (choose_leaving(lp) == kNone) return kUnbounded;
        }
        if (stop == Stop::kInaccurateInverse) {
            if (kIsDraft) break;  // This LP needs more digits.
            rebuild(lp);
            has_row_duals = false;
        }
    }
    return lp.halt == kUnfinished ? kNumericalError : lp.halt;
}

}  // namespace fused
