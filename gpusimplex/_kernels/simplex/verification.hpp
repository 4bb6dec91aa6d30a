// Check a claim on the caller's own arrays. Of the engine's work, only the claim itself and the
// natural units are used. _verify/rule.py and verification.py explain each check and its constants.
//
// The error bound of a sum counts against the claim, so nothing passes here that fails there.
#pragma once

#include "loading.hpp"
#include "sums.hpp"

namespace fused {

constexpr double kRuledOutShare = 2.0 / 3;
constexpr double kRayTolerance = 1e-13;
constexpr double kStrayReach = 100;
constexpr double kMultiplierNoise = 1e-2;
constexpr double kRayNoise = 2e-15;

struct Residuals {
    double primal = kNotANumber, dual = kNotANumber, gap = kNotANumber, ray = kNotANumber;
};

// The larger magnitude of those that are not distant.
inline Real size_of_bounds(Real lower, Real upper) {
    return larger(lower > -kDistantBound ? magnitude(lower) : all(0),
                  upper < kDistantBound ? magnitude(upper) : all(0));
}

// The part of a bound's allowance that the tolerance gives.
struct Slack {
    double tolerance, largest_bound;  // The latter in natural units.

    explicit Slack(Lp& lp) : tolerance(lp.batch.primal_tolerance) {
        Real greatest = all(0);
        for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
            greatest = larger(greatest, size_of_bounds(lower, upper) * reciprocal(lp.unit[v]));
        });
        largest_bound = lp.team.greatest(greatest);
        if (largest_bound == 0) largest_bound = kInfinity;
    }
    Real of(Real unit) const { return tolerance * smaller(largest_bound * unit, all(1)); }
};

// A status, and the numbers that are to prove it.
struct Claim {
    Status status;
    Sums point;  // Unless it is kInfeasible.
    Sums proof;  // Of a verdict: the duals, or a ray.
    Vector states{};  // Of an optimum.
    double objective = kNotANumber;

    bool has_point() const { return status != kInfeasible; }
    bool has_ray() const { return status == kInfeasible || status == kUnbounded; }
    bool is_verdict() const { return status == kOptimal || has_ray(); }
};

// The primal residual. It finds the largest bound on the way, which saves `Slack`'s pass.
struct Misses {
    Real absolute = all(0), natural = all(0), bounds = all(0);

    void add(Lp& lp, const Sums& point, Pack v, Real miss, Real size_of_its_bounds) {
        if (lp.has_negligible_entries) point.errors[v] = miss;
        const Real scale = reciprocal(lp.unit[v]);
        miss -= (kRoundOff - point.error_bound) * (point.terms[v] + magnitude(point.values[v]));
        absolute = larger(miss, absolute);
        natural = larger(miss * scale, natural);
        bounds = larger(size_of_its_bounds * scale, bounds);
    }
    double residual(Team& team, const Sums& point) const {
        const double largest_bound = team.greatest(bounds);
        const Real scale = reciprocal(all(largest_bound + kSmallestNumber));
        const Real worst = largest_bound > 0 ? larger(natural * scale, absolute) : absolute;
        return team.greatest(worst) + 0 * point.largest;
    }
};

// A feasible point. An optimum is also a vertex, with feasible duals that are complementary to it,
// and no gap between them.
inline bool proves_point(Lp& lp, const Claim& claim, Residuals& residuals) {
    Team& team = lp.team;
    const Sums &point = claim.point, &duals = claim.proof;
    const bool is_optimum = claim.status == kOptimal;
    const double primal_tolerance = lp.batch.primal_tolerance;
    const double dual_tolerance = lp.batch.dual_tolerance;
    const Real dual_scale = reciprocal(all(duals.largest + kSmallestNumber));
    Misses misses;
    Real dual = all(0), gap = all(0), terms = all(0), basics = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real state = is_optimum ? claim.states[v] : all(kBasic), value = point.values[v];
        auto is_basic = state == double(kBasic);

        // A variable that is not basic has only one place to be.
        Real place = state == double(kAtLower) ? lower : state == double(kAtUpper) ? upper : all(0);
        place = is_basic ? value : place;
        Real miss = larger(larger(lower, place) - value, value - smaller(upper, place));
        misses.add(lp, point, v, miss, size_of_bounds(lower, upper));
        if (!is_optimum) return;

        basics += is_basic ? all(1) : all(0);
        const Real price = duals.values[v], held_at = price > 0 ? all(kAtLower) : all(kAtUpper);
        Real wrong = (state != held_at) & (is_basic | (lower < upper)) ? magnitude(price) : all(0);
        if (lp.has_negligible_entries) duals.errors[v] = wrong;
        wrong -= (kRoundOff - duals.error_bound) * duals.terms[v];
        wrong = larger(wrong * lp.unit[v] * dual_scale, wrong);
        dual = larger(wrong, dual);

        Real bound = price > 0 ? lower : upper;
        auto charged = (magnitude(bound) < kInfinity) & (wrong > kMultiplierNoise * dual_tolerance);
        gap += larger(all(0), price * (value - (charged ? bound : place)));
        terms += duals.terms[v] * point.terms[v];
    });
    residuals.primal = misses.residual(team, point);
    if (!is_optimum) return residuals.primal <= primal_tolerance;

    const double tolerance = larger(primal_tolerance, dual_tolerance);
    const double size = smaller(1, point.largest * duals.largest) + magnitude(claim.objective);
    const double yardstick = size + kRoundOff / tolerance * team.sum(terms) + kSmallestNumber;
    residuals.dual = team.greatest(dual) + 0 * duals.largest;
    residuals.gap = team.sum(gap) / yardstick + 0 * yardstick;  // Overflow proves nothing.
    return team.sum(basics) == lp.height && residuals.primal <= primal_tolerance &&
           residuals.dual <= dual_tolerance && residuals.gap <= tolerance;
}

// An entry of a ray, as a share of its size. `unit` is what 1 in natural units comes to there.
inline Real share_of_ray(const Sums& ray, Pack v, Real unit) {
    const Real yardstick = ray.terms[v] + ray.largest * unit + kSmallestNumber;
    return (magnitude(ray.values[v]) + ray.error_bound * ray.terms[v]) * reciprocal(yardstick);
}

// What a ray has to show for itself. A stray is an entry that is not zero where it should be.
struct RayTally {
    Real margin = all(0);  // By which it proves its point, after round-off.
    Real worst = all(0), strays = all(0);  // As a share of the ray, and summed in natural units.
    Real reach = all(0);  // The largest bound or cost that the margin rests on, in natural units.
};

// With z = -y @ A, every solution has z @ x + y @ (A @ x) = 0; the bounds forbid it, by enough.
inline RayTally tally_dual_ray(Lp& lp, const Sums& ray) {
    const Slack slack(lp);
    RayTally tally;
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v], size = magnitude(value);
        const Real bound = value > 0 ? lower : upper;
        const Real scale = reciprocal(lp.unit[v]), share = share_of_ray(ray, v, scale);
        auto is_distant_noise = (magnitude(bound) >= kDistantBound) & (share <= kRayTolerance);
        auto absent = (magnitude(bound) == kInfinity) | is_distant_noise;
        tally.worst = absent ? larger(share, tally.worst) : tally.worst;
        ray.errors[v] = absent ? size : all(0);
        tally.strays += ray.errors[v] * lp.unit[v];

        auto is_left_out = absent | (size <= kRayNoise * ray.terms[v]);
        const Real round_off = (kRuledOutShare * kRoundOff + ray.error_bound) * ray.terms[v];
        const Real allowed = kRuledOutShare * size * slack.of(lp.unit[v]);
        const Real margin = value * bound - (allowed + round_off * magnitude(bound));
        tally.margin += is_left_out ? all(0) : margin;
        tally.reach = is_left_out ? tally.reach : larger(tally.reach, magnitude(bound) * scale);
    });
    return tally;
}

// A direction that improves the objective and meets no bound.
inline RayTally tally_primal_ray(Lp& lp, const Sums& ray) {
    const double* costs = lp.batch.c[lp.number];
    const double sense = lp.sense();
    RayTally tally;
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v];
        const Real cost = lp.names_a_row(v.first) ? all(0) : sense * read(costs, lp.columns, v);
        auto blocked = magnitude(value > 0 ? upper : lower) < kInfinity;
        tally.worst = blocked ? larger(share_of_ray(ray, v, lp.unit[v]), tally.worst) : tally.worst;
        ray.errors[v] = blocked ? magnitude(value) : all(0);
        tally.strays += ray.errors[v] * reciprocal(lp.unit[v]);
        tally.margin -= cost * value + kRayTolerance * magnitude(cost * value);
        tally.reach = larger(tally.reach, magnitude(cost) * lp.unit[v]);
    });
    return tally;
}

inline bool proves_ray(Lp& lp, const Sums& ray, Residuals& residuals) {
    const RayTally tally = ray.are_activities ? tally_primal_ray(lp, ray) : tally_dual_ray(lp, ray);
    lp.has_edge_weights = false;  // They have lent their room to the errors.
    residuals.ray = lp.team.greatest(tally.worst) + 0 * ray.largest;
    const double reach = kStrayReach * lp.team.greatest(tally.reach);
    return lp.team.sum(tally.margin - reach * tally.strays) > 0 && residuals.ray <= kRayTolerance;
}

inline bool passes(Lp& lp, const Claim& claim, Residuals& residuals) {
    if (claim.has_point() && !proves_point(lp, claim, residuals)) return false;
    return !claim.has_ray() || proves_ray(lp, claim.proof, residuals);
}

// Calls body(sums, is_proof) for those that the claim has. As a loop, a GPU has its code once.
template <class Body>
inline void for_sums(const Claim& claim, Body body) {
    ROLLED for (int part = !claim.has_point(); part <= claim.is_verdict(); ++part) {
        Sums sums = claim.point;
        if (part == 1) sums = claim.proof;
        body(sums, part == 1);
    }
}

// Such a verdict needs a message that names the entry, so it is left to the host engine.
inline bool rests_on_tiny_entry(Lp& lp, const Claim& claim) {
    if (!claim.has_ray() && !(claim.status == kOptimal && lp.has_negligible_entries)) return false;
    bool is_blamed = false;
    for_sums(claim, [&](const Sums& sums, bool is_proof) {
        const bool is_ray = is_proof && claim.has_ray();
        if (!is_ray && !lp.has_negligible_entries) return;
        const double tolerance = is_proof ? lp.batch.dual_tolerance : lp.batch.primal_tolerance;
        is_blamed |= blames_tiny_entry(lp, sums, is_ray ? kRayTolerance : tolerance, is_ray);
    });
    return is_blamed;
}

// Plain sums settle nearly every claim. Beside large numbers, compensated ones have the last word.
inline bool verify(Lp& lp, Claim& claim, Residuals& residuals) {
    if (lp.has_negligible_entries) lp.has_edge_weights = false;
    ROLLED for (bool is_last = false; !passes(lp, claim, residuals); is_last = true) {
        if (is_last) return false;
        for_sums(claim, [&](const Sums& sums, bool) { compensate(lp, sums); });
        claim.point.error_bound = claim.proof.error_bound = kUnitRoundOff;
    }
    return !rests_on_tiny_entry(lp, claim);
}

}  // namespace fused
