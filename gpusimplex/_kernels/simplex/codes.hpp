// The whole numbers and the codes of the fused engine, which are the same in any precision.
#pragma once

// Keeps NVRTC from unrolling a loop, which would swell the code for little.
#if defined(__CUDACC_VER_MAJOR__)
#define ROLLED _Pragma("unroll 1")
#else
#define ROLLED
#endif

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

// The parts of a workspace, from the most used for its size to the least. A GPU keeps the first
// few in shared memory. The last is the same for all LPs that have one matrix.
enum Tier { kPivotTier, kVectorTier, kInverseTier, kMatrixTier, kTiers };

}  // namespace fused
