// The fused engine on a GPU. Each block is a team, and draws groups of LPs from a queue until none
// is left, since some take many more pivots than others.

// NVRTC would leave the longest steps as functions. The Lp would then live in local memory, and
// after a call the compiler no longer knows that a warp is whole (see warp.hpp).
#if defined(__CUDACC_VER_MAJOR__)
#define inline __attribute__((always_inline)) __inline__
#endif

#include "../draft/draft.hpp"
#include "warp.hpp"
#include "draft.cu"

namespace fused {
using Number = double;
}
#include "team.hpp"
#include "../dense/given.hpp"
#include "../draft/drafter.hpp"
#include "../simplex/fused.hpp"

namespace fused {

struct Draft : single::fused::Lp {
    using Lp::Lp;
};

inline void give_matrix(Draft& draft, const ScaledMatrix& matrix) { receive_matrix(draft, matrix); }
inline Sketch make_sketch(Draft& draft, const Request& request) { return sketch(draft, request); }

// A stretch of global memory for each team. With a stride of 0 they all have the same.
struct Stretches {
    char* first;
    Count stride;

    template <class Entry>
    Entry* as() const {
        return reinterpret_cast<Entry*>(first + blockIdx.x * stride);
    }
};

// _fused/cuda/kernel.py lists the same fields in the same order.
struct Launch {
    Stretches own, matrix, drafts_own, drafts_matrix;
    Scalars* prepared;  // With a matrix that all teams share, or null.
    int* queue;
    const volatile int* stop;
};

static_assert(sizeof(Scalars) <= 256);

}  // namespace fused

using namespace fused;

// Without this mark, which older devices lack, each thread makes its own copy of the arguments.
#if __CUDA_ARCH__ < 700
#undef __grid_constant__
#define __grid_constant__
#endif

// A launch of no LPs scales the matrix that the teams of later launches share.
extern "C" __global__ void __launch_bounds__(kLargestTeam, kLeastTeams)
    solve_batch(const __grid_constant__ Batch batch, const __grid_constant__ Launch launch) {
    Team team(launch.own.as<double>(), launch.matrix.as<double>(), launch.stop);
    Lp lp(team, batch, team.arena());
    single::fused::Team drafts_team(launch.drafts_own.as<float>(), launch.drafts_matrix.as<float>(),
                                    launch.stop);
    Draft draft(drafts_team, batch, drafts_team.arena());
    Drafter drafter(DRAFTS ? &draft : nullptr, 0);

    if (launch.prepared && batch.count > 0) lp.scalars() = agreed(*launch.prepared);
    solve_groups(lp, drafter, [&] { return team.draw(launch.queue); });
    if (batch.count == 0) team.once([&] { *launch.prepared = lp.scalars(); });
}
