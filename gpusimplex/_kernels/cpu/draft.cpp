// The simplex method in single precision. See draft/draft.hpp.

#include "draft.hpp"

// Included here first, the system's headers stay out of the namespace below.
#include <math.h>
#include <string.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include <new>
#include <utility>

namespace single {
namespace fused {
using namespace ::fused;
}

#include "single_lanes.hpp"
#include "team.hpp"
#include "../dense/storage.hpp"
#include "../draft/sketching.hpp"

}  // namespace single

namespace fused {

// The workspace follows it in memory.
struct alignas(64) Draft {
    single::fused::Team team;
    single::fused::Lp lp;

    Draft(const Batch& batch, Watch& watch, void* workspace)
        : team(watch), lp(team, batch, single::fused::Arena{static_cast<float*>(workspace)}) {}
};

Count draft_bytes(const Batch& batch) {
    return sizeof(Draft) + sizeof(float) * single::fused::measure<single::fused::Lp>(batch).length;
}

Draft* make_draft(const Batch& batch, Watch& watch, void* memory) {
    return new (memory) Draft(batch, watch, static_cast<Draft*>(memory) + 1);
}

void give_matrix(Draft& draft, const ScaledMatrix& matrix) { receive_matrix(draft.lp, matrix); }
Sketch make_sketch(Draft& draft, const Request& request) { return sketch(draft.lp, request); }

}  // namespace fused
