// Check a claim on the caller's own arrays. Of the engine's work, only the claim itself and the
// natural units are used. _verify/rule.py and verification.py explain each check and its constants.
//
// What a sum leaves in doubt counts against the claim, so nothing passes here that fails there.
#pragma once

#include "loading.hpp"
#include "sums.hpp"

namespace fused {

constexpr double kRoundOff = 5e-16;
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

// The primal residual. It finds the largest bound on the way, which saves `Slack`'s pass.
struct Misses {
    Real absolute = all(0), natural = all(0), bounds = all(0);

    void add(Lp& lp, const Sums& point, Pack v, Real miss, Real size_of_its_bounds) {
        if (lp.has_negligible_entries) point.errors[v] = miss;
        const Real scale = reciprocal(lp.unit[v]);
        miss -= (kRoundOff - point.doubt) * (point.terms[v] + magnitude(point.values[v]));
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

// Whether some pair of bounds is a proof of infeasibility by itself.
inline bool cross_too_far(Lp& lp) {
    const Slack slack(lp);
    Real excess = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real round_off = kRoundOff * (magnitude(lower) + magnitude(upper));
        const Real allowances = 2 * slack.of(lp.unit[v]) + round_off;
        excess = larger(lower - upper - kRuledOutShare * allowances, excess);
    });
    return lp.team.any(excess > 0);
}

inline bool proves_feasibility(Lp& lp, const Sums& point, Residuals& residuals) {
    Misses misses;
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real miss = larger(lower - point.values[v], point.values[v] - upper);
        misses.add(lp, point, v, miss, size_of_bounds(lower, upper));
    });
    residuals.primal = misses.residual(lp.team, point);
    return residuals.primal <= lp.batch.primal_tolerance;
}

// A vertex, feasible duals that are complementary to it, and no gap between them.
inline bool proves_optimum(Lp& lp, const Sums& point, const Sums& duals, Vector states,
                           double objective, Residuals& residuals) {
    Team& team = lp.team;
    const double primal_tolerance = lp.batch.primal_tolerance;
    const double dual_tolerance = lp.batch.dual_tolerance;
    const Real dual_scale = reciprocal(all(duals.largest + kSmallestNumber));
    Misses misses;
    Real dual = all(0), gap = all(0), terms = all(0), basics = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real state = states[v], value = point.values[v], price = duals.values[v];
        auto is_basic = state == double(kBasic);
        basics += is_basic ? all(1) : all(0);

        // A variable that is not basic has only one place to be.
        Real place = state == double(kAtLower) ? lower : state == double(kAtUpper) ? upper : all(0);
        place = is_basic ? value : place;
        Real miss = larger(larger(lower, place) - value, value - smaller(upper, place));
        misses.add(lp, point, v, miss, size_of_bounds(lower, upper));

        Real held_at = price > 0 ? all(kAtLower) : all(kAtUpper);
        Real wrong = (state != held_at) & (is_basic | (lower < upper)) ? magnitude(price) : all(0);
        if (lp.has_negligible_entries) duals.errors[v] = wrong;
        wrong -= (kRoundOff - duals.doubt) * duals.terms[v];
        wrong = larger(wrong * lp.unit[v] * dual_scale, wrong);
        dual = larger(wrong, dual);

        Real bound = price > 0 ? lower : upper;
        auto charged = (magnitude(bound) < kInfinity) & (wrong > kMultiplierNoise * dual_tolerance);
        gap += larger(all(0), price * (value - (charged ? bound : place)));
        terms += duals.terms[v] * point.terms[v];
    });
    const double tolerance = larger(primal_tolerance, dual_tolerance);
    const double yardstick = smaller(1, point.largest * duals.largest) + magnitude(objective) +
                             kRoundOff / tolerance * team.sum(terms) + kSmallestNumber;
    residuals.primal = misses.residual(team, point);
    residuals.dual = team.greatest(dual) + 0 * duals.largest;
    residuals.gap = team.sum(gap) / yardstick + 0 * yardstick;  // Overflow proves nothing.
    return team.sum(basics) == lp.height && residuals.primal <= primal_tolerance &&
           residuals.dual <= dual_tolerance && residuals.gap <= tolerance;
}

// An entry of a ray, as a share of its size. `unit` is what 1 in natural units comes to there.
inline Real share_of_ray(const Sums& ray, Pack v, Real unit) {
    const Real yardstick = ray.terms[v] + ray.largest * unit + kSmallestNumber;
    return (magnitude(ray.values[v]) + ray.doubt * ray.terms[v]) * reciprocal(yardstick);
}

// With z = -y @ A, every solution has z @ x + y @ (A @ x) = 0; the bounds forbid it, by enough.
inline bool proves_infeasibility(Lp& lp, const Sums& ray, Residuals& residuals) {
    Team& team = lp.team;
    const Slack slack(lp);
    Real worst = all(0), strays = all(0), margin = all(0), reach = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v], size = magnitude(value), bound = value > 0 ? lower : upper;
        const Real scale = reciprocal(lp.unit[v]), share = share_of_ray(ray, v, scale);
        auto is_distant_noise = (magnitude(bound) >= kDistantBound) & (share <= kRayTolerance);
        auto absent = (magnitude(bound) == kInfinity) | is_distant_noise;
        worst = absent ? larger(share, worst) : worst;
        strays += (ray.errors[v] = absent ? size : all(0)) * lp.unit[v];

        auto is_left_out = absent | (size <= kRayNoise * ray.terms[v]);
        const Real round_off = (kRuledOutShare * kRoundOff + ray.doubt) * ray.terms[v];
        const Real allowed = kRuledOutShare * size * slack.of(lp.unit[v]);
        margin += is_left_out ? all(0) : value * bound - (allowed + round_off * magnitude(bound));
        reach = is_left_out ? reach : larger(reach, magnitude(bound) * scale);
    });
    lp.has_edge_weights = false;
    residuals.ray = team.greatest(worst) + 0 * ray.largest;
    double doubt = kStrayReach * team.greatest(reach);
    doubt *= team.sum(strays);
    return team.sum(margin) > doubt && residuals.ray <= kRayTolerance;
}

// A direction that improves the objective and meets no bound.
inline bool proves_descent(Lp& lp, const Sums& ray, Residuals& residuals) {
    Team& team = lp.team;
    const double* costs = lp.batch.c[lp.number];
    Real worst = all(0), strays = all(0), slope = all(0), terms = all(0), reach = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v];
        const Real cost = lp.names_a_row(v.first) ? all(0) : read(costs, lp.columns, v);
        auto blocked = magnitude(value > 0 ? upper : lower) < kInfinity;
        worst = blocked ? larger(share_of_ray(ray, v, lp.unit[v]), worst) : worst;
        strays += (ray.errors[v] = blocked ? magnitude(value) : all(0)) * reciprocal(lp.unit[v]);
        slope += cost * value;
        terms += magnitude(cost * value);
        reach = larger(reach, magnitude(cost) * lp.unit[v]);
    });
    lp.has_edge_weights = false;
    residuals.ray = team.greatest(worst) + 0 * ray.largest;
    double doubt = kStrayReach * team.greatest(reach);
    doubt *= team.sum(strays);
    doubt += kRayTolerance * team.sum(terms);
    return lp.sense() * team.sum(slope) < -doubt && residuals.ray <= kRayTolerance;
}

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

inline bool passes(Lp& lp, const Claim& claim, Residuals& residuals) {
    if (claim.status == kOptimal) {
        return proves_optimum(lp, claim.point, claim.proof, claim.states, claim.objective, residuals);
    }
    if (claim.status == kInfeasible) return proves_infeasibility(lp, claim.proof, residuals);
    return proves_feasibility(lp, claim.point, residuals) &&
           (claim.status != kUnbounded || proves_descent(lp, claim.proof, residuals));
}

// Such a verdict needs a message that names the entry, so it is left to the host engine.
inline bool rests_on_tiny_entry(Lp& lp, const Claim& claim) {
    const bool may = lp.has_negligible_entries;
    if (may && claim.has_point() && blames_tiny_entry(lp, claim.point, lp.batch.primal_tolerance)) {
        return true;
    }
    const double share = claim.has_ray() ? kRayTolerance : lp.batch.dual_tolerance;
    return (may || claim.has_ray()) && blames_tiny_entry(lp, claim.proof, share);
}

// Plain sums settle nearly every claim. Beside large numbers, compensated ones have the last word.
inline bool verify(Lp& lp, Claim& claim, Residuals& residuals) {
    if (lp.has_negligible_entries) lp.has_edge_weights = false;
    ROLLED for (bool is_compensated = false; !passes(lp, claim, residuals); is_compensated = true) {
        if (is_compensated) return false;
        if (claim.has_point()) compensate(lp, claim.point);
        if (claim.is_verdict()) compensate(lp, claim.proof);
    }
    return !(claim.is_verdict() && rests_on_tiny_entry(lp, claim));
}

}  // namespace fused
