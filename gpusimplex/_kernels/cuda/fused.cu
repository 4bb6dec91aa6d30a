// The fused engine on a GPU. Each block is a team, and draws groups of LPs from a queue until none
// is left, since some take many more pivots than others.
#include "team.hpp"
#include "calls.hpp"
#include "../simplex/fused.hpp"

using namespace fused;

// Without this mark, which older devices lack, each thread makes its own copy of the descriptor.
#if __CUDA_ARCH__ < 700
#undef __grid_constant__
#define __grid_constant__
#endif

// The first `shared_length` doubles of a team's workspace, up to one of the ends that workspace.cu
// finds, are in shared memory. The other `global_length` are its part of `workspaces`.
extern "C" __global__ void __launch_bounds__(kLargestTeam, 1)
    solve_batch(const __grid_constant__ Batch batch, double* workspaces, Count shared_length,
                Count global_length, unsigned long long* queue, unsigned long long stop_address) {
    extern __shared__ double shared[];
    __shared__ Mailbox mailbox;
    Team team(mailbox, reinterpret_cast<const volatile int*>(stop_address));

    double* const global = workspaces + blockIdx.x * global_length;
    double* const first = shared_length ? shared : global;
    Lp lp(team, batch, first);
    auto place = [&](Matrix& matrix) {
        const Count beyond = matrix.data - first - shared_length;
        if (beyond >= 0) matrix.data = global + beyond;
    };
    place(lp.inverse);
    place(lp.A);

    NoDrafter drafter;
    for (Count group; (group = team.draw(queue)) < count_groups(batch);) {
        if (!solve_group(lp, group, drafter)) return;
    }
}
