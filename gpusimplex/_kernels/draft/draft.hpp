// A *draft* is the same simplex method in single precision, which fills twice the lanes and half
// the cache. It proves nothing. It hands over a basis with a rough inverse, and the engine goes on
// from there in double precision, as a rule by refinement alone.
//
// cpu/draft.cpp and cuda/draft.cu compile the method a second time. This is all that either side
// sees of the other: sketching.hpp is the draft's side, and drafter.hpp the engine's.
#pragma once

#include "../simplex/batch.hpp"

namespace fused {

// What the engine has made of an LP's matrix. The vectors are laid out as in lp.hpp.
struct ScaledMatrix {
    const double *A, *unit, *mean;
    int stride, width;
};

// A draft of LP `number` of the batch, from the last draft's basis or else from the slack basis.
struct Request {
    Count number;
    double least_unit, greatest_unit;
    bool follows_neighbour;
};

// Where a draft ended. See lp.hpp. The numbers last until the next draft.
struct Sketch {
    const float *side, *reduced_cost, *value, *inverse;
    const int *head, *tight_row;
    Count iterations, work;
    int stride, width, slots;
    double roughness;     // The inverse's error on a probe. Infinite if it should be made anew.
    Status interruption;  // Or kUnfinished.
};

// One team's means of making drafts.
struct Draft;

void give_matrix(Draft& draft, const ScaledMatrix& matrix);
Sketch make_sketch(Draft& draft, const Request& request);

}  // namespace fused
