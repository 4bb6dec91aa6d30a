// What a launch is given: where the LPs are, where their answers go, and the options.
// descriptor.py lists the same fields in the same order, each of eight bytes.
#pragma once

#include "codes.hpp"

namespace fused {

// One contiguous array for each LP. A stride of 0 shares it.
template <class Entry>
struct PerLp {
    Entry* data;
    Count stride;

    Entry* operator[](Count lp) const { return data + lp * stride; }
};

enum Method : Count { kEitherMethod, kPrimalMethod, kDualMethod, kNoMethod /* See claims.hpp. */ };

struct Batch {
    PerLp<const double> c, A, row_lower, row_upper, lower, upper;
    PerLp<const Code> maximize;
    PerLp<const Code> start_columns, start_rows;  // Null for a cold start.
    PerLp<const Count> patch_places;  // Of a shared A, where each LP has its own entries.
    PerLp<const double> patch_values;
    PerLp<const Count> row_starts;  // If A is in compressed rows, and `A` only their values.
    PerLp<const int> column_indices;

    // A vector that is null is not wanted.
    PerLp<Code> status;
    PerLp<double> objective, x, row_activity, row_duals, reduced_costs;
    PerLp<double> primal_ray, dual_ray;  // Written only where there is a ray.
    PerLp<Code> column_states, row_states;
    PerLp<Count> iterations;
    PerLp<double> residuals;  // Primal, dual, gap, ray.

    Count count, rows, columns;
    Count group_size;  // One team solves this many neighbours in turn.
    Count patch_size;
    Count nonzeros;  // The most of any LP, or kNone if the storage is to be dense.
    Count iteration_limit;
    Method method;
    Count scaling;
    double primal_tolerance, dual_tolerance, pivot_tolerance;

    bool shares_matrix() const { return A.stride == 0 && patch_size == 0; }
};

}  // namespace fused
