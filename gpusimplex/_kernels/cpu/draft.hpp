// A *draft* is the same simplex method in single precision, which fills twice the lanes and half
// the cache. It proves nothing. It hands over a basis with a rough inverse, and the engine goes on
// from there in double precision, as a rule by refinement alone.
//
// cpu/draft.cpp compiles the method a second time. This is all that either side sees of the other.
#pragma once

#include "../simplex/batch.hpp"
#include "watch.hpp"

namespace fused {

// What the engine has made of an LP's matrix. The vectors are laid out as in lp.hpp.
struct ScaledMatrix {
    const double *A, *unit, *mean;
    Count stride;
    int width;
    double least_unit, greatest_unit;
};

// Where a draft ended. See lp.hpp. The numbers last until the next draft.
struct Sketch {
    const float *side, *reduced_cost, *value, *inverse;
    const int *head, *tight_row;
    Count stride, iterations;
    int width, slots;
    double roughness;     // The inverse's error on a probe. Infinite if it should be made anew.
    Status interruption;  // Or kUnfinished.
};

Count draft_bytes(const Batch& batch);

// One team's means of making drafts, which lives in `draft_bytes` of `memory`.
struct Draft;
Draft* make_draft(const Batch& batch, Watch& watch, void* memory);

void give_matrix(Draft& draft, const ScaledMatrix& matrix);

// LP `number` of the batch, from the last draft's basis or else from the slack basis.
Sketch make_sketch(Draft& draft, Count number, bool follows_neighbour);

}  // namespace fused
