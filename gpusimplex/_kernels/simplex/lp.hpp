// The LP that a team is working on, scaled:
//
//     minimise cost @ z    subject to    [A I] @ z = 0,    lower <= z <= upper
//
// Variable j is column j. Variable width + i, the logical of row i, is minus that row's activity.
// The variables that pad either part are fixed at zero.
//
// The vectors lie in the team's workspace. The scalars are each member's own, and equal in all.
#pragma once

#include "batch.hpp"

namespace fused {

// An entry this far below 1, and below the largest too, does not count in scaling.
constexpr double kNegligibleEntry = 1e-14;

// Which bound a variable stands on, as the direction in which it can move. A free variable that is
// not basic stands on zero, and takes whichever side suits.
constexpr Number kLowerSide = 1, kUpperSide = -1, kBasicSide = 0;

struct Scalars {
    Count number = 0;  // In the batch.
    Count iterations = 0;
    Count work = 0;  // About as many multiplications as its pivots have taken.

    Number least_unit = 1, greatest_unit = 1, greatest_cost = 0;
    Number horizon = 0;  // A bound this far out is left out for now. See loading.hpp.
    Number primal_scale = 1, dual_scale = 1, primal_tolerance = 0, dual_tolerance = 0;

    Number roughness = 0;  // The inverse's error on a probe if it comes from a draft, and else 0.
    int slots = 0, updates = 0;
    int ray_origin = 0;  // The position or the variable that a ray comes from.
    Status halt = kUnfinished;  // Why the solve must stop short.

    bool has_matrix = false, is_matrix_finite = false, has_transpose = false;
    bool has_negligible_entries = false;  // In A, other than zeros.
    bool needs_rebuild = false;  // The next round of phases.hpp sees to it.
    bool can_keep_inverse = false;  // In that rebuild, since only the basis has changed.
    bool has_free_variables = false, lacks_distant_bounds = false;
    bool has_edge_weights = false;  // The primal method's. The dual method makes its own anew.
};

struct Lp : Scalars, Storage {
    Team& team;
    const Batch& batch;

    int rows, columns;
    int height, width, variables;  // Rows and columns with their padding, and the two together.

    // The data, but for A, which is the storage's.
    Vector unit;  // A variable's natural unit: the caller's value is this times the scaled one.
    Vector mean;  // Of a scaled column's magnitudes, which a power of two leaves only near 1.
    Vector cost, lower, upper, range;

    // For each variable.
    Vector side, reduced_cost, pivot_row, edge_weight;
    Vector metric;  // What its squared step adds to an edge's length. See edges.hpp.
    Vector scratch[4];
    int *listed, *flipped;

    // For each position in the basis.
    int* head;  // The variable.
    Vector value, basic_lower, basic_upper, basic_metric, is_logical, row_weight;
    Vector pivot_column, right_side;

    // For each slot of the inverse, and the way back from a row. See inverse.hpp.
    Matrix inverse;
    Vector multiplier;
    int *tight_row, *slot_of;

    // The team's `arena` hands out the workspace, and counts it.
    template <class Arena>
    Lp(Team& team, const Batch& batch, Arena&& arena)
        : team(team), batch(batch), rows(batch.rows), columns(batch.columns),
          height(Team::padded(rows)), width(Team::padded(columns)), variables(width + height) {
        auto vectors = [&](Tier tier, int length, auto&... taken) {
            ((taken.data = arena.take(tier, arena.room(tier, length))), ...);
        };
        auto indices = [&](Tier tier, int length, auto&... taken) {
            const int room = arena.room(tier, length);
            const int numbers = kIsDraft ? room : Team::padded((room + 1) / 2);
            ((taken = reinterpret_cast<int*>(arena.take(tier, numbers))), ...);
        };
        vectors(kPivotTier, variables, side, reduced_cost, pivot_row, scratch[0]);
        vectors(kPivotTier, height, value, basic_lower, basic_upper, basic_metric, is_logical,
                row_weight, pivot_column, right_side, multiplier);
        indices(kPivotTier, height, head, tight_row, slot_of);
        vectors(kVectorTier, variables, cost, lower, upper, range, edge_weight, metric,
                scratch[1], scratch[2], scratch[3]);
        indices(kVectorTier, variables, listed, flipped);
        vectors(kMatrixTier, variables, unit, mean);
        // A slot is opened before another is closed, hence the one to spare.
        const int most_slots = batch.method == kNoMethod ? 0 : rows <= columns ? rows : columns + 1;
        inverse = Matrix::take(arena, kInverseTier, most_slots, Team::stride(height));
        lay_out(arena, batch, height, width, most_slots);
    }

    Scalars& scalars() { return *this; }

    bool names_a_row(int variable) const { return variable >= width; }
    Number sense() const { return *batch.maximize[number] ? -1 : 1; }
    Number pivot_tolerance() const { return larger(batch.pivot_tolerance, by_precision(0, 1e-5)); }

    // The caller's value of a variable over ours.
    Real factor(Pack v) const { return batch.scaling ? unit[v] : all(1); }

    // Where a variable that is not basic stands; 0 for a basic one. Takes an int or a Pack.
    template <class Index>
    auto standing(Index v) const {
        auto bound = side[v] > 0 ? lower[v] : upper[v];
        decltype(bound) zero{};
        return (side[v] != 0) & (magnitude(bound) < kInfinity) ? bound : zero;
    }
};

inline Number greatest_magnitude(Team& team, Vector vector, int length) {
    Real greatest = all(0);
    for (Pack pack : team.packs(length)) greatest = larger(greatest, magnitude(vector[pack]));
    return team.greatest(greatest);
}

}  // namespace fused
