// The simplex method in single precision. See cpu/draft.hpp.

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
#include "../simplex/phases.hpp"

namespace fused {

// Smaller entries are dropped. Their products would be subnormal, which a processor is slow at.
constexpr Number kLeastEntry = 1e-15;

inline void take_matrix(Lp& lp, const ScaledMatrix& matrix) {
    auto take_part = [&](Vector ours, const double* theirs, int length) {
        for (Pack pack : lp.team.packs(length)) {
            ours[pack] = indices_of(pack) < all(length) ? read(theirs, length, pack) : all(1);
        }
    };
    auto take = [&](Vector ours, const double* theirs) {
        take_part(ours, theirs, lp.columns);
        take_part(ours.from(lp.width), theirs + matrix.width, lp.rows);
    };
    take(lp.unit, matrix.unit);
    take(lp.mean, matrix.mean);
    take(lp.metric, matrix.mean);
    lp.least_unit = matrix.least_unit;
    lp.greatest_unit = matrix.greatest_unit;
    copy_rows(lp, matrix.A, matrix.stride, [](Real entry) {
        return magnitude(entry) < kLeastEntry ? all(0) : entry;
    });
    lp.has_transpose = false;
    transpose_matrix(lp);
}

// How far off a vector is that has gone through the inverse and back through the basis. Refinement
// would not find out a singular basis, as this does, since its residuals may lie in the range.
inline Number measure_roughness(Lp& lp) {
    const Vector probe = lp.pivot_column;
    for (int i : lp.team.each(lp.height)) probe[i] = (1 - lp.is_logical[i]) * scatter(i, 0);
    solve_with_transpose(lp, probe, lp.multiplier);
    price(lp, lp.slots, lp.multiplier, lp.pivot_row);
    Number squares = 0;
    for (int slot : lp.team.each(lp.slots)) {
        const Number error = lp.pivot_row[lp.head[lp.tight_row[slot]]] - probe[lp.tight_row[slot]];
        squares += error * error;
    }
    return sqrt(squares);
}

// Whether the inverse and the point are worth refining. A ray needs an exact inverse.
inline bool is_worth_refining(Lp& lp, Status claim) {
    if (claim == kInfeasible || claim == kUnbounded) return false;
    Real basic = all(0), poison = all(0);
    for (Pack j : lp.team.packs(lp.width)) basic += 1 - magnitude(lp.side[j]);
    for (Pack i : lp.team.packs(lp.height)) poison += 0 * lp.value[i];
    for (Pack v : lp.team.packs(lp.variables)) poison += 0 * lp.reduced_cost[v];
    return lp.team.sum(basic + poison) == lp.slots;  // A rebuild may have been cut short.
}

inline Sketch make_sketch(Lp& lp, bool follows_neighbour) {
    lp.iterations = 0;
    lp.halt = kUnfinished;
    load_bounds_within(lp, kDistantBound);
    load_costs(lp);
    expect_next(lp);
    start_without_basis(lp, follows_neighbour);
    const Status claim = find_claim(lp);
    return {lp.side.data, lp.reduced_cost.data, lp.value.data, lp.inverse.data, lp.head,
            lp.tight_row, lp.inverse.stride, lp.iterations, lp.width, lp.slots,
            is_worth_refining(lp, claim) ? measure_roughness(lp) : kInfinity,
            is_interrupted(lp) ? lp.halt : kUnfinished};
}

}  // namespace fused
}  // namespace single

namespace fused {

// The workspace follows it in memory.
struct alignas(64) Draft {
    single::fused::Team team;
    single::fused::Lp lp;

    Draft(const Batch& batch, Watch& watch, void* workspace)
        : team(watch), lp(team, batch, static_cast<float*>(workspace)) {}
};

Count draft_bytes(const Batch& batch) {
    std::atomic<Status> reason{kUnfinished};
    Watch watch(reason, 0);
    return sizeof(Draft) + sizeof(float) * Draft(batch, watch, nullptr).lp.workspace_length;
}

Draft* make_draft(const Batch& batch, Watch& watch, void* memory) {
    return new (memory) Draft(batch, watch, static_cast<Draft*>(memory) + 1);
}

void give_matrix(Draft& draft, const ScaledMatrix& matrix) { take_matrix(draft.lp, matrix); }

Sketch make_sketch(Draft& draft, Count number, bool follows_neighbour) {
    draft.lp.number = number;
    return make_sketch(draft.lp, follows_neighbour);
}

}  // namespace fused
