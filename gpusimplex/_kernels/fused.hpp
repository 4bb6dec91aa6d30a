// The fused engine: one team takes a group of LPs from the caller's arrays to verified answers.
// Include a team's header first.
#pragma once

#include "answer.hpp"
#include "phases.hpp"
#include "scaling.hpp"

namespace fused {

// Decides whether an LP starts from the optimal basis of the one before it, which has the same
// matrix. It learns only from its own group, so no answer depends on how groups are shared out.
class Neighbours {
public:
    // While warm starts have taken fewer pivots than cold ones, on average.
    bool is_worth_following() const {
        const double allowed = cold_.pivots * (kWarmShare * warm_.solves + kBadLuck);
        return is_solved_ && warm_.pivots * cold_.solves <= allowed;
    }

    void record(bool followed, Status status, Count pivots) {
        is_solved_ = status == kOptimal;
        if (followed) warm_.add(pivots);
        else cold_.add(pivots);
    }

private:
    // A cold start's first pivots are the cheaper, since they have few tight rows.
    static constexpr double kWarmShare = 0.9;

    // In cold starts. It keeps one unlucky trial from deciding for the whole group.
    static constexpr double kBadLuck = 0.25;

    struct Tally {
        Count solves = 0, pivots = 0;

        void add(Count more) {
            ++solves;
            pivots += more;
        }
    };

    bool is_solved_ = false;
    Tally warm_, cold_;
};

inline void expect_next(Lp& lp) {
    const Batch& batch = lp.batch;
    auto expect = [&](const auto&... inputs) {
        (lp.team.expect(inputs[lp.number + 1], inputs.stride), ...);
    };
    if (lp.number + 1 < batch.count) {
        expect(batch.A, batch.c, batch.row_lower, batch.row_upper, batch.lower, batch.upper);
    }
}

// kUnfinished, unless the data alone settles the LP.
inline Status load(Lp& lp) {
    if (lp.batch.A.stride != 0 || !lp.has_matrix) {
        lp.has_matrix = load_matrix(lp);
        transpose_matrix(lp);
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
    if (lp.batch.start_columns.data) {
        const double distance = lp.lacks_distant_bounds ? start_distance(lp) : 0;
        if (distance >= kDistantBound) load_bounds_within(lp, kRemoteBound);
        load_start(lp);
        rebuild(lp);
        return distance < kRemoteBound ? kUnfinished : kNumericalError;
    }
    if (!follows_neighbour) {
        load_slack_start(lp);
        reset_inverse(lp);
    }
    apply_bounds(lp);
    return kUnfinished;
}

inline Status solve(Lp& lp, bool follows_neighbour) {
    lp.iterations = 0;
    lp.halt = kUnfinished;
    const Status of_data = load(lp);
    expect_next(lp);
    const Status of_start = start(lp, follows_neighbour && of_data == kUnfinished);
    Answer answer{of_data == kUnfinished ? of_start : of_data};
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
inline bool solve_group(Lp& lp, Count group) {
    const Batch& batch = lp.batch;
    const bool has_neighbours = batch.A.stride == 0 && !batch.start_columns.data;
    const Count first = group * batch.group_size;
    Neighbours neighbours;
    for (lp.number = first; lp.number < first + batch.group_size && lp.number < batch.count;
         ++lp.number) {
        const bool follows = has_neighbours && neighbours.is_worth_following();
        const Status status = solve(lp, follows);
        neighbours.record(follows, status, lp.iterations);
        if (lp.halt == kTimeLimit || lp.halt == kInterrupted) return false;
        if (lp.team.interruption((lp.rows + 8ll) * lp.variables) != kUnfinished) return false;
    }
    return true;
}

}  // namespace fused
