// The fused engine: one team takes a group of LPs from the caller's arrays to verified answers.
// Include a team's header first.
#pragma once

#include "answer.hpp"
#include "neighbours.hpp"
#include "phases.hpp"
#include "scaling.hpp"

namespace fused {

// A drafter may find a basis for the engine to start from, as that of cpu/drafter.hpp does.
struct NoDrafter {
    bool take_over(Lp&, const Plan&) const { return false; }
};

// kUnfinished, unless the data alone settles the LP.
inline Status load(Lp& lp) {
    if (lp.batch.A.stride != 0 || !lp.has_matrix) {
        lp.has_matrix = load_matrix(lp);
        lp.has_transpose = false;
    }
    if (!lp.has_matrix) {  // Bounds are still loaded, to give the LP a basis.
        for (Pack v : lp.team.packs(lp.variables)) lp.unit[v] = lp.metric[v] = all(1);
        lp.team.sync();  // The units are whole.
    }
    lp.horizon = kDistantBound;
    const Status of_bounds = load_bounds(lp);
    return load_costs(lp) && lp.has_matrix ? of_bounds : kInvalid;
}

// kUnfinished, unless the start is one that this engine does not take.
inline Status start(Lp& lp, bool follows_neighbour) {
    transpose_matrix(lp);
    if (lp.batch.start_columns.data) {
        const double distance = lp.lacks_distant_bounds ? start_distance(lp) : 0;
        if (distance >= kDistantBound) load_bounds_within(lp, kRemoteBound);
        load_start(lp);
        rebuild(lp);
        return distance < kRemoteBound ? kUnfinished : kNumericalError;
    }
    if (follows_neighbour && lp.roughness > 0) rebuild(lp);  // Once, for the rest of the group.
    start_without_basis(lp, follows_neighbour);
    return kUnfinished;
}

template <class Drafter>
inline Status solve(Lp& lp, const Plan& plan, Drafter& drafter) {
    lp.iterations = 0;
    lp.halt = kUnfinished;
    Answer answer{load(lp)};
    expect_next(lp);
    if (answer.status != kUnfinished) start(lp, false);  // Even so, it is given a basis.
    else if (!drafter.take_over(lp, plan)) answer.status = start(lp, plan.follows);
    for (bool was_rebuilt = false; answer.status == kUnfinished;) {
        answer = examine(lp, find_claim(lp));
        if (answer.status != kNumericalError || lp.halt != kUnfinished || was_rebuilt) break;
        if (lp.lacks_distant_bounds) load_bounds_within(lp, kInfinity);
        else was_rebuilt = true;  // The inverse may be all that was wrong.
        rebuild(lp);
        answer.status = kUnfinished;
    }
    finish(lp, answer);
    return answer.status;
}

inline Count count_groups(const Batch& batch) {
    return (batch.count + batch.group_size - 1) / batch.group_size;
}

// False once the team is told to stop. The LPs that it has not begun are left untouched.
template <class Drafter>
inline bool solve_group(Lp& lp, Count group, Drafter& drafter) {
    const Batch& batch = lp.batch;
    const bool has_neighbours = batch.A.stride == 0 && !batch.start_columns.data;
    const Count first = group * batch.group_size;
    Neighbours neighbours;
    for (lp.number = first; lp.number < first + batch.group_size && lp.number < batch.count;
         ++lp.number) {
        const Plan plan = has_neighbours ? neighbours.plan() : Plan{};
        const Status status = solve(lp, plan, drafter);
        neighbours.record(plan, status, lp.iterations);
        if (is_interrupted(lp)) return false;
        if (lp.team.interruption((lp.rows + 8ll) * lp.variables) != kUnfinished) return false;
    }
    return true;
}

}  // namespace fused
