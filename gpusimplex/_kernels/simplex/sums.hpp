// The two products that verification rests on, as in _verify/sums.py. A vector runs over the
// columns and then the rows, in the caller's units, and one part of it is sums over the other.
#pragma once

#include "lp.hpp"

namespace fused {

// Each addition errs by at most this share of the terms.
constexpr double kUnitRoundOff = 0x1p-53;

// In natural units, only an entry under this is small enough for a ray to be forgiven its term.
constexpr double kForgivenEntry = 1e-12;

struct Sums {
    Vector values;
    Vector terms;   // The sum of the magnitudes that made each value.
    Vector errors;  // Lent by the primal method's weights, so it is written only where needed.
    bool are_activities = true;
    double cost_weight = 0;  // Of prices.
    double largest = 0;      // In natural units; not a number if any value is not finite.
    double error_bound = 0;  // The share of its terms by which a value may be off the true sum.
};

inline double zero_if_finite(Lp& lp, Vector terms) {
    Real poison = all(0);
    for (Pack v : lp.team.packs(lp.variables)) poison += 0 * terms[v];
    return lp.team.any(poison != 0) ? kNotANumber : 0;
}

// Room for a point, and for what goes with it in a claim: its duals, or a ray.
inline Sums room_for_point(Lp& lp) { return {lp.scratch[0], lp.scratch[1], lp.edge_weight}; }
inline Sums room_for_proof(Lp& lp) { return {lp.scratch[2], lp.scratch[3], lp.metric}; }

// The values start with x, and gain A @ x.
inline void sum_activities(Lp& lp, Sums& sums) {
    Real greatest = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        sums.terms[j] = magnitude(sums.values[j]);
        greatest = larger(greatest, sums.terms[j] * reciprocal(lp.unit[j]));
    }
    sums.largest = lp.team.greatest(greatest);
    multiply_given(lp, sums.values, sums.terms);
    sums.largest += zero_if_finite(lp, sums.terms);
    sums.error_bound = kUnitRoundOff * lp.columns;
}

// Give activities other room, which frees theirs.
inline void move_activities(Lp& lp, const Sums& from, Sums& to) {
    for (Pack v : lp.team.packs(lp.variables)) {
        to.values[v] = from.values[v];
        to.terms[v] = from.terms[v];
    }
    lp.team.sync();  // The old room has been read.
    to.largest = from.largest;
    to.error_bound = from.error_bound;
}

// The values hold `cost_weight` times the costs, and then y. The costs lose y @ A.
inline void sum_prices(Lp& lp, Sums& sums, double cost_weight) {
    Real greatest = all(0);
    for (Pack v : lp.team.packs(lp.variables)) {
        sums.terms[v] = magnitude(sums.values[v]);
        greatest = larger(greatest, sums.terms[v] * lp.unit[v]);
    }
    sums.largest = lp.team.greatest(greatest);
    price_given(lp, sums.values, sums.terms);
    sums.largest += zero_if_finite(lp, sums.terms);
    sums.error_bound = kUnitRoundOff * (lp.rows + 1);
    sums.are_activities = false;
    sums.cost_weight = cost_weight;
}

// Make the sums again, with compensation. Each starts from an anchor that outweighs its terms, so
// what an addition really added can be had exactly, and the rest is kept aside. Only the rounding
// of the products is then left, and not even that where they are fused with the additions.
inline void compensate(Lp& lp, const Sums& sums) {
    const Vector high = sums.values, low = sums.errors;
    const int first = sums.are_activities ? lp.width : 0;
    const int count = sums.are_activities ? lp.rows : lp.columns;
    auto add = [&](int v, double factor, double weight) {
        const double before = high[v], after = high[v] = before + factor * weight;
        low[v] += factor * weight + (before - after);
    };
    lp.team.sync();  // The plain sums have been read.
    for (int k : lp.team.each(count)) {
        high[first + k] = 4 * sums.terms[first + k];
        low[first + k] = 0;
        if (!sums.are_activities) add(k, sums.cost_weight, lp.batch.c[lp.number][k]);
    }
    for_given_terms(lp, sums.are_activities, sums.values, [&](int v, int source, double entry) {
        add(v, sums.are_activities ? entry : -entry, sums.values[source]);
    });
    for (int k : lp.team.each(count)) {
        high[first + k] = (high[first + k] - 4 * sums.terms[first + k]) + low[first + k];
    }
    lp.team.sync();  // The sums are whole.
    lp.has_edge_weights = false;
}

// Whether a tiny entry of A may be to blame for an error that is above this share of its terms.
inline bool blames_tiny_entry(Lp& lp, const Sums& sums, double share, bool is_ray) {
    // A weight that is in error may be making up for such an entry, and hides which.
    constexpr double kInSum = 1, kInWeight = 2;
    Real found = all(0);
    for (Pack v : lp.team.packs(lp.variables)) {
        const bool is_sum = lp.names_a_row(v.first) == sums.are_activities;
        const double kind = is_sum ? kInSum : is_ray && lp.has_negligible_entries ? kInWeight : 0;
        found = larger(found, sums.errors[v] > share * sums.terms[v] ? all(kind) : all(0));
    }
    if (const double kind = lp.team.greatest(found); kind != kInSum) return kind == kInWeight;

    bool is_blamed = false;
    for_given_terms(lp, sums.are_activities, sums.values, [&](int v, int source, double entry) {
        const double error = sums.errors[v], size = magnitude(entry);
        if (!(error > share * sums.terms[v])) return;
        const int row = sums.are_activities ? v : source, column = v + source - row;
        const bool is_tiny =
            size <= kNegligibleEntry || size * lp.unit[column] <= kForgivenEntry * lp.unit[row];
        is_blamed |= is_tiny && 2 * size * magnitude(sums.values[source]) * lp.variables >= error;
    });
    return lp.team.any(all(is_blamed) > 0);
}

}  // namespace fused
