// What the primal and the dual method share: the pivot itself, and the guards around it.
#pragma once

#include "refresh.hpp"

namespace fused {

// Why a run of pivots ended. Drift must not decide a verdict, so a run that has made a pivot only
// suspects one, and the next run looks again with fresh numbers.
enum class Stop { kNoCandidate, kSuspicion, kInfeasible, kUnbounded, kInaccurateInverse, kHalted };

// An LP that takes this many pivots for each row and column is cycling, or is better off on the
// host engine. The usual number is below 2. A draft gives up sooner.
constexpr Count kPivotsPerVariable = kIsDraft ? 3 : 20, kSparePivots = kIsDraft ? 0 : 200;

// The inverse is checked before a pivot this small, and after this many updates in any case.
constexpr Number kSmallPivot = by_precision(1e-4, 1e-2);
constexpr int kUpdatesBetweenChecks = 32;

// The pivot row may be wrong by this share of the pivot.
constexpr Number kPivotRowAccuracy = by_precision(1e-8, 1e-2);

// A draft's inverse serves for one pivot for so many slots, and its rows may be this far out.
constexpr int kSlotsPerRoughPivot = 8;
constexpr Number kRoughPivotRowAccuracy = 1e-2;

// Ties are broken after this many steps of length zero, by this share of the solution's scale.
constexpr int kDegenerateSteps = 8;
constexpr Number kPerturbation = by_precision(5e-7, 2e-5);

inline bool may_iterate(Lp& lp) {
    const Count budget = kPivotsPerVariable * (lp.rows + lp.columns) + kSparePivots;
    if (lp.iterations >= budget) lp.halt = kNumericalError;
    if (lp.iterations >= lp.batch.iteration_limit) lp.halt = kIterationLimit;
    return !is_halted(lp);
}

// A fresh inverse is always trusted, since nothing better can be had. A draft's never is, but a few
// checks cost less than a rebuild.
inline bool trusts_pivot(Lp& lp, int position, int entering) {
    const Number size = magnitude(lp.pivot_row[entering]);
    if (lp.roughness > 0) {
        return lp.updates <= lp.slots / kSlotsPerRoughPivot &&
               pivot_row_error(lp, position) <= kRoughPivotRowAccuracy * smaller(size, 1);
    }
    const bool is_due = size < kSmallPivot || lp.updates % kUpdatesBetweenChecks == 0;
    if (lp.updates == 0 || !is_due) return true;
    return pivot_row_error(lp, position) <= kPivotRowAccuracy * smaller(size, 1);
}

// A number in [1, 2) that looks random, and depends on nothing but its arguments.
inline Number scatter(int index, Count salt) {
    unsigned bits = (unsigned(index) + 1) * 0x9e3779b1u + unsigned(salt) * 0x7f4a7c15u;
    bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
    return 1 + (bits ^ bits >> 13) * 0x1p-32;
}

// Turn each free variable that is not basic to the side on which `sign * slopes` is negative.
template <class Packs>
inline void aim_free_variables(Lp& lp, Packs packs, Vector slopes, Number sign) {
    if (!lp.has_free_variables) return;
    for (Pack v : packs) {
        Real side = lp.side[v];
        auto is_free = (lp.lower[v] == -kInfinity) & (lp.upper[v] == kInfinity);
        lp.side[v] = is_free & (sign * slopes[v] * side > 0) ? -side : side;
    }
    lp.team.sync();  // The sides are whole.
}

struct Pivot {
    int position, entering;
    Number leaving_side;
    Number primal_step;  // The change in the entering variable.
    Number dual_step;    // The multiple of the pivot row that the reduced costs lose.
};

// The inverse has been updated already.
inline void apply(Lp& lp, const Pivot& pivot) {
    const int position = pivot.position, entering = pivot.entering;
    const Number primal_step = pivot.primal_step, dual_step = pivot.dual_step;
    lp.team.sync();  // The steps were worked out from the numbers that now change.
    for (Pack i : pivot_column_packs(lp)) lp.value[i] -= primal_step * lp.pivot_column[i];
    for (Pack v : pivot_row_packs(lp)) lp.reduced_cost[v] -= dual_step * lp.pivot_row[v];
    lp.team.once([&] {
        const int leaving = lp.head[position];
        lp.value[position] = lp.standing(entering) + primal_step;
        lp.basic_lower[position] = lp.lower[entering];
        lp.basic_upper[position] = lp.upper[entering];
        lp.side[entering] = kBasicSide;
        lp.side[leaving] = pivot.leaving_side;
        lp.reduced_cost[entering] = 0;
        lp.reduced_cost[leaving] = -dual_step;
    });
    exchange(lp, position, entering);
    ++lp.iterations;
}

}  // namespace fused
