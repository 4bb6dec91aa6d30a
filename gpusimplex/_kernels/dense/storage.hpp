// A and the inverse, stored with their zeros. This folder and sparse/ offer the same steps, and an
// entry point includes one of the two between its team and the algorithm. This one says what each
// step promises.
#pragma once

#include "../simplex/batch.hpp"

namespace fused {

// How many times more a primal pivot costs than a dual one.
constexpr int kPrimalHandicap = 1;

struct Storage {
    Matrix A;
    Matrix transpose{};  // Of A, if the team wants one.
    double* patched = nullptr;  // The caller's matrix with this LP's patch, if the batch has them.

    template <class Arena>
    void lay_out(Arena& arena, const Batch& batch, int height, int width, int) {
        A = Matrix::take(arena, kMatrixTier, height, Team::stride(width));
        if (Team::wants_transpose(batch.rows, batch.columns)) {
            transpose = Matrix::take(arena, kMatrixTier, width, height);
        }
        if (batch.patch_size && !kIsDraft) {
            patched = reinterpret_cast<double*>(arena.take(kMatrixTier, Count(height) * width));
        }
    }
};

}  // namespace fused

#include "inverse.hpp"
#include "matrix.hpp"
