// Check a claim on the caller's own arrays. Of the engine's work, only the claim itself and the
// natural units are used. _verify/verification.py explains each check and its constants.
//
// Here a vector runs over the columns and then the rows' activities, in the caller's units.
#pragma once

#include "loading.hpp"

namespace fused {

constexpr double kRoundOff = 1e-12;
constexpr double kRayTolerance = 1e-9;
constexpr double kRayNoise = 1e-3;
constexpr double kStrayReach = 100;
constexpr double kMultiplierNoise = 1e-2;
constexpr double kLastDigits = 2e-15;

struct Residuals {
    double primal = kNotANumber, dual = kNotANumber, gap = kNotANumber, ray = kNotANumber;
};

struct Measured {
    Vector values;
    Vector terms;    // The sum of the magnitudes that made each value.
    double largest;  // In natural units; not a number if any value is not finite.

    // `unit` is what 1 in natural units comes to for these entries.
    Real relative(Real error, Pack v, Real unit, double tolerance) const {
        Real yardstick = smaller(largest * unit, all(1)) + kRoundOff / tolerance * terms[v];
        return error * reciprocal(yardstick + kSmallestNumber);
    }
    Real stray(Pack v, Real unit) const {
        Real yardstick = terms[v] + kRayNoise * largest * unit;
        return magnitude(values[v]) * reciprocal(yardstick + kSmallestNumber);
    }
};

inline double zero_if_finite(Lp& lp, Vector terms) {
    Real poison = all(0);
    for (Pack v : lp.team.packs(lp.variables)) poison += 0 * terms[v];
    return lp.team.any(poison != 0) ? kNotANumber : 0;
}

// `values` starts with x, and gains A @ x.
inline Measured measure_point(Lp& lp, Vector values, Vector terms) {
    Real greatest = all(0);
    for (Pack j : lp.team.packs(lp.width)) {
        terms[j] = magnitude(values[j]);
        greatest = larger(greatest, terms[j] * reciprocal(lp.unit[j]));
    }
    const double largest = lp.team.greatest(greatest);
    multiply_given(lp, values, terms);
    return {values, terms, largest + zero_if_finite(lp, terms)};
}

// `values` holds the costs and then y. The costs lose y @ A.
inline Measured measure_multipliers(Lp& lp, Vector values, Vector terms) {
    Real greatest = all(0);
    for (Pack v : lp.team.packs(lp.variables)) {
        terms[v] = magnitude(values[v]);
        greatest = larger(greatest, terms[v] * lp.unit[v]);
    }
    const double largest = lp.team.greatest(greatest);
    price_given(lp, values, terms);
    return {values, terms, largest + zero_if_finite(lp, terms)};
}

inline double measure_infeasibility(Lp& lp, const Measured& point) {
    Real worst = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        Real miss = larger(lower - point.values[v], point.values[v] - upper);
        worst = larger(point.relative(miss, v, lp.unit[v], lp.batch.primal_tolerance), worst);
    });
    return lp.team.greatest(worst) + 0 * point.largest;
}

// A vertex, feasible duals that are complementary to it, and no gap between them.
inline bool proves_optimum(Lp& lp, const Measured& point, const Measured& duals, Vector states,
                           double objective, Residuals& residuals) {
    Team& team = lp.team;
    const double primal_tolerance = lp.batch.primal_tolerance;
    const double dual_tolerance = lp.batch.dual_tolerance;
    Real primal = all(0), dual = all(0), gap = all(0), terms = all(0), basics = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real state = states[v], value = point.values[v], price = duals.values[v];
        auto is_basic = state == double(kBasic);
        basics += is_basic ? all(1) : all(0);

        // A variable that is not basic has only one place to be.
        Real place = state == double(kAtLower) ? lower : state == double(kAtUpper) ? upper : all(0);
        place = is_basic ? value : place;
        Real miss = larger(larger(lower, place) - value, value - smaller(upper, place));
        primal = larger(point.relative(miss, v, lp.unit[v], primal_tolerance), primal);

        Real held_at = price > 0 ? all(kAtLower) : all(kAtUpper);
        Real wrong = (state != held_at) & (is_basic | (lower < upper)) ? magnitude(price) : all(0);
        wrong = duals.relative(wrong, v, reciprocal(lp.unit[v]), dual_tolerance);
        dual = larger(wrong, dual);

        Real bound = price > 0 ? lower : upper;
        auto charged = (magnitude(bound) < kInfinity) & (wrong > kMultiplierNoise * dual_tolerance);
        gap += magnitude(price) * magnitude(value - (charged ? bound : place));
        terms += duals.terms[v] * point.terms[v];
    });
    const double tolerance = larger(primal_tolerance, dual_tolerance);
    const double yardstick = smaller(1, point.largest * duals.largest) + magnitude(objective) +
                             kRoundOff / tolerance * team.sum(terms) + kSmallestNumber;
    residuals.primal = team.greatest(primal) + 0 * point.largest;
    residuals.dual = team.greatest(dual) + 0 * duals.largest;
    residuals.gap = team.sum(gap) / yardstick + 0 * yardstick;  // Overflow proves nothing.
    return team.sum(basics) == lp.height && residuals.primal <= primal_tolerance &&
           residuals.dual <= dual_tolerance && residuals.gap <= tolerance;
}

// With z = -y @ A, every solution has z @ x + y @ (A @ x) = 0; the bounds forbid it.
inline bool proves_infeasibility(Lp& lp, const Measured& ray, Residuals& residuals) {
    Team& team = lp.team;
    Real worst = all(0), strays = all(0), margin = all(0), terms = all(0), reach = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v], bound = value > 0 ? lower : upper;
        const Real scale = reciprocal(lp.unit[v]), stray = ray.stray(v, scale);
        auto is_distant_noise = (magnitude(bound) >= kDistantBound) & (stray <= kRayTolerance);
        auto absent = (magnitude(bound) == kInfinity) | is_distant_noise;
        worst = absent ? larger(stray, worst) : worst;
        strays += absent ? magnitude(value) * lp.unit[v] : all(0);
        Real counted = absent | (magnitude(value) <= kLastDigits * ray.terms[v]) ? all(0) : bound;
        margin += value * counted;
        terms += ray.terms[v] * magnitude(counted);
        reach = larger(reach, magnitude(counted) * scale);
    });
    residuals.ray = team.greatest(worst) + 0 * ray.largest;
    double doubt = kStrayReach * team.greatest(reach);
    doubt *= team.sum(strays);
    doubt += kLastDigits * team.sum(terms);
    return team.sum(margin) > doubt && residuals.ray <= kRayTolerance;
}

// A direction that improves the objective and meets no bound.
inline bool proves_descent(Lp& lp, const Measured& ray, Residuals& residuals) {
    Team& team = lp.team;
    const double* costs = lp.batch.c[lp.number];
    Real worst = all(0), strays = all(0), slope = all(0), terms = all(0), reach = all(0);
    for_given_bounds(lp, [&](Pack v, Real lower, Real upper) {
        const Real value = ray.values[v];
        const Real cost = lp.names_a_row(v.first) ? all(0) : read(costs, lp.columns, v);
        auto blocked = magnitude(value > 0 ? upper : lower) < kInfinity;
        worst = blocked ? larger(ray.stray(v, lp.unit[v]), worst) : worst;
        strays += blocked ? magnitude(value) * reciprocal(lp.unit[v]) : all(0);
        slope += cost * value;
        terms += magnitude(cost * value);
        reach = larger(reach, magnitude(cost) * lp.unit[v]);
    });
    residuals.ray = team.greatest(worst) + 0 * ray.largest;
    double doubt = kStrayReach * team.greatest(reach);
    doubt *= team.sum(strays);
    doubt += kRoundOff * team.sum(terms);
    return lp.sense() * team.sum(slope) < -doubt && residuals.ray <= kRayTolerance;
}

}  // namespace fused
