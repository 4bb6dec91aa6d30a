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

#if defined(__SANITIZE_ADDRESS__)
extern "C" void __asan_poison_memory_region(const volatile void*, decltype(sizeof 0));
#endif

namespace fused {

// The sanitizer sees the workspace as one block, unless its vectors are fenced apart.
#if defined(__SANITIZE_ADDRESS__)
constexpr int kFenceLength = 64 / sizeof(Number);
inline void raise_fence(Number* at) { __asan_poison_memory_region(at, kFenceLength * sizeof *at); }
#else
constexpr int kFenceLength = 0;
inline void raise_fence(Number*) {}
#endif

// Which bound a variable stands on, as the direction in which it can move. A free variable that is
// not basic stands on zero, and takes whichever side suits.
constexpr Number kLowerSide = 1, kUpperSide = -1, kBasicSide = 0;

struct Lp {
    Team& team;
    const Batch& batch;
    Count number = 0;  // In the batch.

    int rows, columns;
    int height, width, variables;  // Rows and columns with their padding, and the two together.

    // The data.
    Matrix A;
    Matrix transpose{};  // Of A, if the team wants one.
    Vector unit;  // A variable's natural unit: the caller's value is this times the scaled one.
    Vector mean;  // Of a scaled column's magnitudes, which a power of two leaves only near 1.
    Vector cost, lower, upper, range;
    Number least_unit, greatest_unit, greatest_cost;
    Number horizon;  // A bound this far out is left out for now. See loading.hpp.
    bool has_matrix = false, has_transpose = false, has_free_variables, lacks_distant_bounds;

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
    int slots, updates;
    Number roughness;  // Its error on a probe if it comes from a draft, and else 0.

    bool has_edge_weights;  // The primal method's. The dual method makes its own anew.
    Number primal_scale, dual_scale, primal_tolerance, dual_tolerance;
    Count iterations;
    Status halt;  // Why the solve must stop short, or kUnfinished.
    int ray_origin;  // The position or the variable that a ray comes from.

    // With a null workspace, this only measures.
    Lp(Team& team, const Batch& batch, Number* workspace)
        : team(team), batch(batch), rows(batch.rows), columns(batch.columns),
          height(Team::padded(rows)), width(Team::padded(columns)), variables(width + height) {
        auto take = [&](Count length) {
            Number* first = workspace ? workspace + workspace_length : nullptr;
            workspace_length += length + kFenceLength;
            if (first) raise_fence(first + length);
            return first;
        };
        auto take_indices = [&](Count length) {
            return reinterpret_cast<int*>(take(Team::padded(kIsDraft ? length : (length + 1) / 2)));
        };
        auto take_vectors = [&](Count length, auto&... vectors) {
            ((vectors.data = take(length)), ...);
        };
        // A slot is opened before another is closed, hence the one to spare.
        const int most_slots = rows <= columns ? rows : columns + 1;

        take_vectors(variables, unit, mean, cost, lower, upper, range, side, reduced_cost);
        take_vectors(variables, pivot_row, edge_weight, metric);
        take_vectors(variables, scratch[0], scratch[1], scratch[2], scratch[3]);
        take_vectors(height, value, basic_lower, basic_upper, basic_metric, is_logical, row_weight,
                     pivot_column, right_side, multiplier);
        listed = take_indices(variables);
        flipped = take_indices(variables);
        head = take_indices(height);
        tight_row = take_indices(height);
        slot_of = take_indices(height);
        inverse = {take(most_slots * Team::stride(height)), Team::stride(height)};
        A = {take(height * Team::stride(width)), Team::stride(width)};
        if (Team::wants_transpose(rows, columns)) transpose = {take(Count(width) * height), height};
    }

    Count workspace_length = 0;  // In numbers.

    bool names_a_row(int variable) const { return variable >= width; }
    Number sense() const { return *batch.maximize[number] ? -1 : 1; }
    Number pivot_tolerance() const { return larger(batch.pivot_tolerance, by_precision(0, 1e-5)); }

    // The caller's value of a variable over ours.
    Real factor(Pack v) const { return batch.scaling ? unit[v] : all(1); }

    // Part of a column of [A I].
    Real column(int variable, Pack i) const {
        if (!names_a_row(variable)) {
            return has_transpose ? transpose[variable][i] : A.column(variable, i);
        }
        return lane_numbers() == Number(variable - width - i.at()) ? all(1) : all(0);
    }

    // Where a variable that is not basic stands; 0 for a basic one. Takes an int or a Pack.
    template <class Index>
    auto standing(Index v) const {
        auto bound = side[v] > 0 ? lower[v] : upper[v];
        decltype(bound) zero{};
        return (side[v] != 0) & (magnitude(bound) < kInfinity) ? bound : zero;
    }
};

// Once for each matrix, and only if the team wants it.
inline void transpose_matrix(Lp& lp) {
    const Matrix A = lp.A, transpose = lp.transpose;
    if (!transpose.data || lp.has_transpose) return;
    lp.has_transpose = true;
    for (Pack i : lp.team.packs(lp.height)) {
        for (int j = 0; j < lp.columns; j += kLanes) {
            Real square[kLanes];
            for (int k = 0; k < kLanes; ++k) square[k] = A[i.first + k][Pack{j}];
            turn_square(square);
            for (int k = 0; k < kLanes; ++k) transpose[j + k][i] = square[k];
        }
    }
}

inline Real indices_of(Pack pack) { return lane_numbers() + Number(pack.at()); }

// Two sums made in one pass over a matrix, since reading it is what takes the time.
struct TwoReals {
    Real first, second;

    void operator+=(const TwoReals& terms) {
        first += terms.first;
        second += terms.second;
    }
};

struct TwoVectors {
    Vector first, second;
};

inline void put(Vector sums, Pack pack, Real sum) { sums[pack] = sum; }
inline void put(TwoVectors sums, Pack pack, const TwoReals& sum) {
    sums.first[pack] = sum.first;
    sums.second[pack] = sum.second;
}

// sums[pack] is start(pack) plus the sum of term(row, pack) down the column.
template <class Sums, class Start, class Term>
inline void sum_columns(Team& team, int rows, int length, Sums sums, Start start, Term term) {
    team.tiles(length, [&](auto tile) {
        constexpr int size = decltype(tile)::size;
        decltype(term(0, Pack{})) partial[size];
        for (int k = 0; k < size; ++k) partial[k] = start(tile[k]);
        for (int row = 0; row < rows; ++row) {
            for (int k = 0; k < size; ++k) partial[k] += term(row, tile[k]);
        }
        for (int k = 0; k < size; ++k) put(sums, tile[k], partial[k]);
    });
    team.sync();  // The sums are whole.
}

template <class Sums, class Term>
inline void sum_columns(Team& team, int rows, int length, Sums sums, Term term) {
    sum_columns(team, rows, length, sums, [](Pack) { return decltype(term(0, Pack{})){}; }, term);
}

// A column of A costs about this many times as much to read as the same length of a row.
constexpr int kColumnCost = 8;

// List the columns where x is not zero, if A @ x is quicker through them. Else returns kNone.
inline int list_few_nonzeros(Lp& lp, Vector x) {
    if (lp.columns < Count(kColumnCost) * lp.rows) return kNone;
    const int count =
        lp.team.select(lp.width, lp.listed, 0, [=](Pack j) { return x[j] != 0 ? all(0) : all(1); });
    return count <= lp.columns / kColumnCost ? count : kNone;
}

inline Number greatest_magnitude(Team& team, Vector vector, int length) {
    Real greatest = all(0);
    for (Pack pack : team.packs(length)) greatest = larger(greatest, magnitude(vector[pack]));
    return team.greatest(greatest);
}

}  // namespace fused
