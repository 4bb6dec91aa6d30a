// The fused engine: one team takes a group of LPs from the caller's arrays to verified answers.
// Include a team and a storage first.
#pragma once

#include "answer.hpp"
#include "neighbours.hpp"
#include "phases.hpp"
#include "recovery.hpp"
#include "scaling.hpp"

namespace fused {

// For a storage that has no drafts. See draft/drafter.hpp.
struct NoDrafter {
    void share_matrix(Lp&) const {}
    bool take_over(Lp&, const Plan&) const { return false; }
};

// kUnfinished, unless the data alone settles the LP.
inline Status load(Lp& lp) {
    const Status of_bounds = load_and_check_bounds(lp);
    return load_costs(lp) && lp.is_matrix_finite ? of_bounds : kInvalid;
}

// kUnfinished, unless the start is one that this engine does not take.
inline Status start(Lp& lp, bool follows_neighbour) {
    prepare_columns(lp);
    Number distance = 0;
    if (lp.batch.start_columns.data) {
        if (lp.lacks_distant_bounds) distance = start_distance(lp);
        if (distance >= kDistantBound) load_bounds_within(lp, kRemoteBound);
        load_start(lp);
    } else if (!follows_neighbour) {
        load_slack_start(lp);
    }
    if (!follows_neighbour) reset_inverse(lp);
    apply_bounds(lp);
    // A draft's inverse is made anew once, for the rest of the group.
    lp.needs_rebuild = lp.batch.start_columns.data || lp.roughness > 0;
    lp.can_keep_inverse = lp.batch.start_columns.data && follows_neighbour;
    return distance < kRemoteBound ? kUnfinished : kNumericalError;
}

template <class Drafter>
inline Status solve(Lp& lp, const Plan& plan, Drafter& drafter) {
    reclaim_pivot_vectors(lp);
    take_pivot_work(lp);  // What is left of the last LP's.
    lp.iterations = lp.work = 0;
    lp.halt = kUnfinished;
    Answer answer{load(lp)};
    expect_next(lp);
    const bool is_open = answer.status == kUnfinished;
    if (!(is_open && drafter.take_over(lp, plan))) {
        const Status of_start = start(lp, is_open && plan.follows);  // Any LP is given a basis.
        if (is_open) answer.status = of_start;
    }
    ROLLED for (int failures = 0; answer.status == kUnfinished;) {
        answer = examine(lp, find_claim(lp));
        if (answer.status != kNumericalError || lp.halt != kUnfinished) break;
        failures += !lp.lacks_distant_bounds;
        if (recover(lp, failures)) answer.status = kUnfinished;
    }
    write_states(lp, answer.status == kOptimal ? lp.pivot_row : find_states(lp, false));
    finish(lp, answer);
    return answer.status;
}

// Solve the groups whose numbers `draw` gives, until they run out or the team is told to stop. The
// LPs that it has not begun are left untouched. With no LPs, it only loads their shared matrix.
template <class Drafter, class Draw>
inline void solve_groups(Lp& lp, Drafter& drafter, Draw draw) {
    const Batch& batch = lp.batch;
    Neighbours neighbours;
    ROLLED for (Count left = 0;; ++lp.number, --left) {
        if (left == 0) {
            left = batch.group_size;
            lp.number = draw() * left;
            neighbours = {};
        }
        if (lp.number >= batch.count && batch.count > 0) return;
        if (!batch.shares_matrix() || !lp.has_matrix) {
            lp.is_matrix_finite = load_matrix(lp);
            drafter.share_matrix(lp);
        }
        if (batch.count == 0) return;

        const Plan plan = batch.shares_matrix() ? neighbours.plan(batch.start_columns.data) : Plan{};
        const Status status = solve(lp, plan, drafter);
        neighbours.record(plan, status, lp.iterations, lp.work);
        if (is_interrupted(lp)) return;
        if (lp.team.interruption((lp.rows + 8ll) * lp.variables) != kUnfinished) return;
    }
}

}  // namespace fused
