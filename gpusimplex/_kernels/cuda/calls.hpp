// How the engine's largest steps are called on a GPU.
//
// The pivots are fastest as part of the kernel's own function. There the sizes are constants of the
// launch, and the compiler knows that a warp stays together. But compiling takes longer than in
// proportion to a function's length, so the steps that only finish a draft are kept apart.
//
// An Lp that was passed to a function would have to live in local memory. So a step is handed only
// the scalars, and lays out the workspace again, in registers.
#pragma once

#include "../simplex/lp.hpp"

namespace fused {

struct Handover {
    Team team;
    Scalars scalars;
};

template <auto kStep, class... Arguments>
__noinline__ auto resume(Handover& handover, const Batch& batch, Arguments... arguments) {
    Team team = handover.team;
    Lp lp(team, batch, team.arena());
    lp.scalars() = handover.scalars;
    const auto result = kStep(lp, arguments...);
    handover = {team, lp.scalars()};
    return result;
}

template <auto kStep, class... Arguments>
inline auto apart(Lp& lp, Arguments... arguments) {
    if constexpr (DRAFTS) {
        Handover handover{lp.team, lp.scalars()};
        const auto result = resume<kStep>(handover, lp.batch, arguments...);
        lp.team.go_on_from(handover.team);
        lp.scalars() = handover.scalars;
        return result;
    } else {
        return kStep(lp, arguments...);
    }
}

}  // namespace fused
