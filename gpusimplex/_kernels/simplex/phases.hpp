// From any basis to a claim: optimal, infeasible or unbounded.
//
// Each round refreshes the point from the true data, and runs the method that it is feasible for.
// Where it is feasible for neither, the reduced costs are given the right signs and the dual method
// runs. Whatever a round perturbed or shifted, the next one restores and cleans up.
//
// A GPU inlines every call, so each large step is called from as few places as will do.
#pragma once

#include "dual.hpp"
#include "primal.hpp"

namespace fused {

// Rounds that go on undoing each other's work will not stop by themselves. Most LPs take two.
constexpr int kMostRounds = kIsDraft ? 5 : 50;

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
    aim_free_variables(lp, lp.team.packs(lp.variables), lp.reduced_cost, 1);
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
inline void box_all_variables(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) {
        Real below = lp.lower[v] == -kInfinity ? all(1) : all(0);
        Real above = lp.upper[v] == kInfinity ? all(1) : all(0);
        Real size = below * above > 0 ? all(kFreeBox) : all(1);
        lp.lower[v] = -below * size;
        lp.upper[v] = above * size;
        lp.range[v] = (below + above) * size;
    }
    lp.team.sync();  // The bounds are whole.
    apply_bounds(lp);
}

// The primal method's Phase I: any objective for which this basis is optimal will do to find a
// feasible point by the dual method.
inline void take_stand_in_objective(Lp& lp) {
    for (Pack v : lp.team.packs(lp.variables)) lp.reduced_cost[v] = all(0);
    perturb_reduced_costs(lp, lp.dual_scale);
}

// Phase I ignores the bounds, and so would throw away a good start. There, shifts lose less.
inline bool needs_phase_one(const Lp& lp, const WrongSigns& wrong) {
    return wrong.unboxed > 0 && (lp.slots == 0 || lp.batch.method == kDualMethod);
}

// The dual method flips many variables in one pivot, where the primal method takes one each.
inline bool dual_is_better(const Lp& lp, const WrongSigns& wrong) {
    if (lp.batch.method != kEitherMethod) return lp.batch.method == kDualMethod;
    return wrong.unboxed == 0 && wrong.all * kPrimalHandicap > lp.slots;
}

enum class Stage { kFirstRound, kPhaseOne, kPhaseTwo, kCleanUp };

struct Round {
    Stage stage;
    Number residual;  // The largest that its refreshes removed.
    bool is_idle = false;  // The point was both primal and dual feasible already.
    Stop stop = Stop::kNoCandidate;
    bool is_unfinished = false;  // The dual method made headway until it needed a rebuild.
};

// Move towards a point that is both primal and dual feasible.
inline void run_a_method(Lp& lp, Round& round) {
    const bool is_first = round.stage == Stage::kFirstRound;
    const WrongSigns wrong = count_wrong_signs(lp);
    const bool is_dual_chosen =
        round.stage == Stage::kPhaseTwo || (is_first && wrong.all > 0 && dual_is_better(lp, wrong));
    if (!is_dual_chosen) {
        round.residual = larger(round.residual, refresh_values(lp));
        if (choose_leaving(lp) == kNone) {
            round.is_idle = !(wrong.all > 0);
            if (!round.is_idle) round.stop = run_primal(lp);
            return;
        }
    }
    bool is_fresh = !is_dual_chosen;
    if (is_first && lp.batch.method == kPrimalMethod) {
        take_stand_in_objective(lp);
    } else if (wrong.all > 0) {
        if (is_first && needs_phase_one(lp, wrong)) {
            round.stage = Stage::kPhaseOne;
            box_all_variables(lp);
        }
        force_right_signs(lp);
        is_fresh = false;
    }
    const Count began_at = lp.iterations;
    do {
        if (!is_fresh) refresh_values(lp);
        round.stop = run_dual(lp);
        is_fresh = false;
    } while (round.stop == Stop::kSuspicion);
    round.is_unfinished = round.stop == Stop::kInaccurateInverse && began_at < lp.iterations;
}

// Whether the step of refinement that removed this residual has left only round-off.
inline bool is_settled(const Lp& lp, Number residual) {
    if (kIsDraft) return true;
    return residual <= kSettledResidual && residual * lp.roughness <= kRoundOffResidual;
}

inline Status find_claim(Lp& lp) {
    bool has_row_duals = lp.roughness > 0;  // A draft hands them over with its inverse.
    bool resumes = false;  // With the costs as they were shifted, or the headway would be lost.
    Stage stage = Stage::kFirstRound;
    ROLLED for (int rounds = 0, idle_rounds = 0; rounds < kMostRounds; rounds += !resumes) {
        if (lp.needs_rebuild) {
            if constexpr (kIsDraft) break;  // This LP needs more digits.
            else if (!rebuild(lp)) break;
            has_row_duals = false;
        }
        if (lp.halt != kUnfinished) break;
        Round round{stage, resumes ? 1 : refresh_reduced_costs(lp, has_row_duals)};
        run_a_method(lp, round);
        lp.needs_rebuild = round.stop == Stop::kInaccurateInverse;
        has_row_duals = round.stage != Stage::kPhaseOne;
        resumes = !kIsDraft && round.is_unfinished && has_row_duals && lp.roughness == 0;
        stage = round.stage == Stage::kPhaseOne ? Stage::kPhaseTwo : Stage::kCleanUp;
        idle_rounds = round.is_idle ? idle_rounds + 1 : 0;

        if (round.stage == Stage::kPhaseOne) {
            load_bounds(lp);
            apply_bounds(lp);
        } else if (round.stop == Stop::kInfeasible) {
            return kInfeasible;
        } else if (round.stop == Stop::kUnbounded) {
            return kUnbounded;
        } else if (round.is_idle && is_settled(lp, round.residual)) {
            return kOptimal;
        } else if (idle_rounds > (lp.roughness > 0 ? kMostRoughRefinements : kMostRefinements)) {
            if (lp.updates == 0 && lp.roughness == 0) return kOptimal;  // No rebuild would help.
            lp.needs_rebuild = true;
        }
    }
    return lp.halt == kUnfinished ? kNumericalError : lp.halt;
}

}  // namespace fused
