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
    // Follow while warm starts have taken fewer pivots than cold ones, on average.
    Plan plan() const {
        const double allowed = cold_.pivots * (kWarmShare * warm_.solves + kBadLuck);
        if (!is_solved_ || warm_.pivots * cold_.solves > allowed) return {};
        return {true, (warm_.pivots + double(cold_.pivots) / cold_.solves) / (warm_.solves + 1)};
    }

    void record(const Plan& plan, Status status, Count pivots) {
        is_solved_ = status == kOptimal;
        if (plan.follows) warm_.add(pivots);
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

}  // namespace fused
