// Whether an LP starts from the optimal basis of the one before it, which has the same matrix.
#pragma once

#include "codes.hpp"

namespace fused {

struct Plan {
    bool follows = false;
    double expected_pivots = 0;  // If it does.
};

// It learns only from its own group, so no answer depends on how groups are shared out.
class Neighbours {
public:
    // Follow while warm starts have taken less work than cold ones, on average. An LP that has its
    // own start takes only the inverse from its neighbour, which can do no harm.
    Plan plan(bool has_start) const {
        if (!is_solved_ || has_start) return {is_solved_};
        if (warm_.work * cold_.solves > cold_.work * (warm_.solves + kBadLuck)) return {};
        return {true, (warm_.pivots + cold_.pivots / cold_.solves) / (warm_.solves + 1)};
    }

    void record(const Plan& plan, Status status, Count pivots, Count work) {
        is_solved_ = status == kOptimal;
        if (plan.follows) warm_.add(pivots, work);
        else cold_.add(pivots, work);
    }

private:
    // In cold starts. It keeps one unlucky trial from deciding for the whole group.
    static constexpr float kBadLuck = 0.25;

    struct Tally {
        float solves = 0, pivots = 0, work = 0;

        void add(Count more_pivots, Count more_work) {
            solves += 1;
            pivots += more_pivots;
            work += more_work;
        }
    };

    bool is_solved_ = false;
    Tally warm_, cold_;
};

}  // namespace fused
