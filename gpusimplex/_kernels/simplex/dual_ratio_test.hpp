// The dual method's choice of the entering variable: bound flipping, with Harris's tolerance.
//
// As the dual step grows, the dual objective rises at a slope that starts as the leaving variable's
// infeasibility. At each *breakpoint* a reduced cost reaches zero. To go past it, that variable
// must flip to its other bound, which costs the slope a *drop* of |pivot| * range. The step ends at
// the breakpoint that uses the slope up. Nothing is sorted to find it.
#pragma once

#include "pivot.hpp"

namespace fused {

// A breakpoint short of the last is taken if its pivot is this many times larger.
constexpr Number kStepBackGain = 100;

// Up to here, comparing all pairs of breakpoints beats the branches and reductions of a bisection.
constexpr int kShortList = 24;

// From here on, so few variables are within reach that it pays to test for that first.
constexpr int kManyVariables = 512;

// Entry k belongs to the variable lp.listed[k].
struct Breakpoints {
    Vector ratio, size, drop;
    int count;
    bool suffice;  // True if they are known to use up the slope.
};

// Lists the breakpoints up to the first that uses up the slope all by itself. Rough ratios
// choose them, and exact ones are listed.
inline Breakpoints list_breakpoints(Lp& lp, Number leaving_side, Number slope) {
    Team& team = lp.team;
    const Vector ratios = lp.scratch[0];
    const Number least_size = lp.pivot_tolerance(), tolerance = lp.dual_tolerance;
    const bool is_wide = Team::kTakesWideLps && lp.variables >= kManyVariables;
    Real reach = all(kLargestNumber);
    for (Pack v : pivot_row_packs(lp)) {
        Real side = lp.side[v], size = -leaving_side * side * lp.pivot_row[v];
        Real room = side * lp.reduced_cost[v];
        if (is_wide && !any_less(room, reach * size)) {
            ratios[v] = all(kInfinity);
            continue;
        }
        Real drop = size * lp.range[v], scale = rough_reciprocal(size);
        Real ratio = larger(room, all(0)) * scale;
        ratio = ratios[v] = (size > least_size) & (drop > 0) ? ratio : all(kInfinity);
        Real own_reach = (ratio + tolerance * scale) * (1 + 3 * kRoughness);
        reach = drop >= slope ? smaller(own_reach, reach) : reach;
        if (is_wide) reach = least_lane(reach);
    }
    const Number limit = team.least(reach);
    Breakpoints points{lp.scratch[1], lp.scratch[2], lp.scratch[3], 0, limit < kLargestNumber};
    points.count = select_in_pivot_row(
        lp, lp.listed, limit, [=](Pack v) { return ratios[v]; },
        Carried{lp.reduced_cost, points.ratio}, Carried{lp.pivot_row, points.size},
        Carried{lp.range, points.drop});
    for (Pack k : team.packs(points.count)) {
        auto is_listed = is_before(k, points.count);  // The other lanes are made inert.
        const Real entry = is_listed ? points.size[k] : all(1);
        const Real reduced_cost = is_listed ? points.ratio[k] : all(0);
        const Real ratio = larger(-leaving_side * reduced_cost * reciprocal(entry), all(0));
        points.ratio[k] = is_listed ? ratio : all(kInfinity);
        points.size[k] = magnitude(entry);
        points.drop[k] = is_listed ? magnitude(entry) * points.drop[k] : all(0);
    }
    team.sync();  // The list is whole.
    return points;
}

inline Number total_drop(Team& team, const Breakpoints& points) {
    Real total = all(0);
    for (Pack k : team.packs(points.count)) total += points.drop[k];
    return team.sum(total);
}

// The ratio at which the slope is used up, or infinity, by comparing every pair.
inline Number compare_all_ratios(Team& team, const Breakpoints& points, Number slope) {
    Real last = all(kInfinity);
    for (Pack k : team.packs(points.count)) {
        Real ratio = points.ratio[k], dropped = all(0);
        in_batches<Team::kRowsAtOnce>(points.count, [&](int first, auto batched) {
            for (int other = first; other < first + batched.size; ++other) {
                dropped = points.ratio[other] <= ratio ? dropped + points.drop[other] : dropped;
            }
        });
        last = dropped >= slope ? smaller(last, ratio) : last;
    }
    return team.least(last);
}

// The ratio at which the slope is used up, or else the last of all.
inline Number find_last_ratio(Team& team, const Breakpoints& points, Number slope) {
    if (points.count <= kShortList) {
        if (Number last = compare_all_ratios(team, points, slope); last < kInfinity) return last;
    }
    Real least = all(kInfinity), greatest = all(0);
    for (Pack k : team.packs(points.count)) {
        least = smaller(least, points.ratio[k]);
        greatest = points.ratio[k] < kInfinity ? larger(greatest, points.ratio[k]) : greatest;
    }
    // Both ends are always breakpoints, so each round rules out at least one.
    Number low = team.least(least), high = team.greatest(greatest);
    while (low < high) {
        Number middle = sqrt(low * high);
        if (!(low < middle && middle < high)) middle = low;
        Real dropped = all(0), before = all(low), after = all(high);
        for (Pack k : team.packs(points.count)) {
            Real ratio = points.ratio[k];
            auto passed = ratio <= middle;
            dropped += passed ? points.drop[k] : all(0);
            before = passed ? larger(before, ratio) : before;
            after = passed ? after : smaller(after, ratio);
        }
        if (team.sum(dropped) >= slope) high = team.greatest(before);
        else low = team.least(after);
    }
    return low;
}

struct DualStep {
    int breakpoint;     // The entering variable's, or kNone if the numbers are wild.
    Number flip_below;  // Variables whose ratio is less than this flip.
};

// Of the breakpoints within the tolerance of the last, take the largest pivot.
inline DualStep choose_breakpoint(Lp& lp, const Breakpoints& points, Number slope) {
    if (points.count == 1) return {0, 0};
    Team& team = lp.team;
    const Number last = find_last_ratio(team, points, slope);
    Real reaches = all(kLargestNumber);
    for (Pack k : team.packs(points.count)) {
        Real reach = points.ratio[k] + lp.dual_tolerance * rough_reciprocal(points.size[k]);
        reaches = points.ratio[k] >= last ? smaller(reach, reaches) : reaches;
    }
    const Number reach = team.least(reaches);
    Contest pivots;
    for (Pack k : team.packs(points.count)) {
        Real score = points.ratio[k] >= last ? kStepBackGain * points.size[k] : points.size[k];
        pivots.offer(k, points.ratio[k] <= reach ? score : all(0));
    }
    const int chosen = team.best(pivots);
    return {chosen, chosen == kNone ? 0 : smaller(last, points.ratio[chosen])};
}

}  // namespace fused
