// What to change when a claim fails verification, before the LP is left to the host engine.
#pragma once

#include "verification.hpp"

namespace fused {

// Shares of the rows' allowances, taken one after the other. An LP that is infeasible even with
// both has a ray that rules out enough, and a point has room left to slip.
constexpr double kFirstWidening = 0.1, kSecondWidening = 0.7;

// Whether the dual method has left a basic value outside its bounds, as one that it cannot mend.
inline bool is_stuck(Lp& lp) {
    double miss = 0;
    for (int i : lp.team.each(lp.rows)) {
        const int v = lp.head[i];
        miss = larger(miss, larger(lp.lower[v] - lp.value[i], lp.value[i] - lp.upper[v]));
    }
    return lp.team.any(all(miss) > lp.primal_tolerance);
}

// Spread a conflict that is within the tolerance over all rows. A dual Phase I would undo this.
inline void widen_rows(Lp& lp, double share) {
    const Slack slack(lp);
    for (Pack v : lp.team.packs(lp.variables)) {
        if (!lp.names_a_row(v.first)) continue;
        const Real move = slack.of(lp.unit[v]) * reciprocal(lp.factor(v));
        lp.lower[v] -= share * (move + kRoundOff * magnitude(lp.lower[v]));
        lp.upper[v] += share * (move + kRoundOff * magnitude(lp.upper[v]));
        lp.range[v] = lp.upper[v] - lp.lower[v];
    }
    lp.team.sync();  // The bounds are whole.
    apply_bounds(lp);
}

// False if nothing is left to try. `failures` counts those that had all their bounds.
inline bool recover(Lp& lp, int failures) {
    if (failures <= 1) {  // The inverse may be all that was wrong.
        if (lp.lacks_distant_bounds) load_bounds_within(lp, kInfinity);
        lp.needs_rebuild = true;
        return true;
    }
    // An entry that was taken for zero may be what a row lacks, and the host engine looks for it.
    if (failures > 3 || lp.has_negligible_entries || !is_stuck(lp)) return false;
    widen_rows(lp, failures == 2 ? kFirstWidening : kSecondWidening);
    return true;
}

}  // namespace fused
