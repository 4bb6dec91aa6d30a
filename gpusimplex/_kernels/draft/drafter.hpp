// The engine's side of a draft: when to ask for one, and how to go on from it. See draft.hpp.
#pragma once

#include "draft.hpp"
#include "../simplex/inverse.hpp"
#include "../simplex/neighbours.hpp"

namespace fused {

class Drafter {
public:
    // With a null `draft`, it declines every LP. It also declines one that is expected to be fewer
    // than `least_pivots` from its neighbour.
    Drafter(Draft* draft, double least_pivots) : draft_(draft), least_pivots_(least_pivots) {}

    void share_matrix(Lp& lp) {
        if (!draft_ || !lp.is_matrix_finite) return;
        give_matrix(*draft_, {lp.A.data, lp.unit.data, lp.mean.data, lp.A.stride, lp.width});
    }

    // Takes `lp` to where a draft ends. False, with nothing done, if no draft would pay.
    bool take_over(Lp& lp, const Plan& plan) {
        const bool is_worthwhile = can_follow_ && plan.expected_pivots >= least_pivots_;
        can_follow_ = false;
        if (!draft_ || !is_in_range(lp) || (plan.follows && !is_worthwhile)) return false;
        const Sketch sketch =
            make_sketch(*draft_, {lp.number, lp.least_unit, lp.greatest_unit, plan.follows});
        can_follow_ = sketch.roughness <= kMostRoughness;
        lp.iterations = sketch.iterations;
        lp.work = sketch.work;
        lp.halt = sketch.interruption;
        widen_variables(lp, lp.side, sketch.side, sketch);
        reset_inverse(lp);
        // With no time left for a rebuild, even a poor inverse may give the point so far.
        if (can_follow_ || (is_interrupted(lp) && sketch.roughness < 1)) take_inverse(lp, sketch);
        else lp.needs_rebuild = true;
        return true;
    }

private:
    // Each step of refinement then gains two digits or more.
    static constexpr double kMostRoughness = 1e-2;

    // A draft squares products of these, and must stay within single precision's range.
    static constexpr double kWidestScale = 0x1p30;

    static bool is_in_range(const Lp& lp) {
        auto is_moderate = [](double scale) {
            return 1 / kWidestScale <= scale && scale <= kWidestScale;
        };
        return is_moderate(lp.least_unit) && is_moderate(lp.greatest_unit) &&
               (lp.greatest_cost == 0 || is_moderate(lp.greatest_cost));
    }

    static void widen(Lp& lp, Vector ours, const float* theirs, int length) {
        for (Pack pack : lp.team.packs(length)) ours[pack] = read_singles(theirs + pack.first);
    }

    // A draft's vectors have more padding than ours.
    static void widen_variables(Lp& lp, Vector ours, const float* theirs, const Sketch& sketch) {
        widen(lp, ours, theirs, lp.width);
        widen(lp, ours.from(lp.width), theirs + sketch.width, lp.height);
    }

    static void take_inverse(Lp& lp, const Sketch& sketch) {
        lp.slots = sketch.slots;
        lp.roughness = larger(sketch.roughness, kSmallestNumber);
        for (int slot : lp.team.each(sketch.slots)) {
            const int row = lp.tight_row[slot] = sketch.tight_row[slot];
            lp.slot_of[row] = slot;
            lp.head[row] = sketch.head[row];
            lp.is_logical[row] = 0;
        }
        fill_rows(lp.team, sketch.slots, lp.height, lp.inverse, [&](int slot, Pack i) {
            return read_singles(sketch.inverse + Offset(slot) * sketch.stride + i.first);
        });
        widen(lp, lp.value, sketch.value, lp.height);
        widen_variables(lp, lp.reduced_cost, sketch.reduced_cost, sketch);
        lp.team.sync();  // The basis is whole.
        apply_bounds(lp);
    }

    Draft* const draft_;
    const double least_pivots_;
    bool can_follow_ = false;  // The draft stands where the last LP ended, with a sound inverse.
};

}  // namespace fused
