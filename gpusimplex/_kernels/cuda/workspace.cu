// Tells the host how much memory a team takes, so that only lp.hpp needs to know the layout.
#include "../draft/draft.hpp"
#include "warp.hpp"
#include "draft.cu"

namespace fused {
using Number = double;
}
#include "team.hpp"
#include "../dense/storage.hpp"

using namespace fused;

// The bytes in shared memory, in the team's own global memory, and of the matrix there. Each is
// rounded up so that whatever follows it is aligned for the widest load.
template <class Team, class Lp>
void measure(const Batch& batch, Count* bytes) {
    Team team(nullptr, nullptr, nullptr);
    auto arena = team.arena();
    const Lp lp(team, batch, arena);
    auto in_bytes = [&](Count length) { return (length * sizeof *lp.cost.data + 15) / 16 * 16; };
    bytes[0] = in_bytes(arena.shared_length);
    bytes[1] = in_bytes(arena.own_length);
    bytes[2] = in_bytes(arena.matrix_length);
}

extern "C" __global__ void measure_workspace(Count rows, Count columns, Count patch_size,
                                            Count* bytes) {
    Batch batch{};
    batch.rows = rows;
    batch.columns = columns;
    batch.patch_size = patch_size;
    measure<Team, Lp>(batch, bytes);
    measure<single::fused::Team, single::fused::Lp>(batch, bytes + 3);
}
