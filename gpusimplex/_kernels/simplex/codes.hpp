// The whole numbers and the codes of the fused engine, which are the same in any precision.
#pragma once

namespace fused {

using Count = long long;
using Code = signed char;

// These repeat gpusimplex.Status and gpusimplex.State.
enum Status : Code {
    kUnfinished = -1,
    kOptimal,
    kInfeasible,
    kUnbounded,
    kIterationLimit,
    kTimeLimit,
    kNumericalError,
    kInterrupted,
    kInvalid,
};
enum State : Code { kAtLower, kBasic, kAtUpper, kAtZero };

constexpr int kNone = -1;

}  // namespace fused
