// What a CPU does across the lanes of a `Real`, in any precision and for any instruction set.
#pragma once

#include <utility>

namespace fused {

// Indices are held as numbers, so that one mask serves for both.
using Whole = Number;
using Wholes = Real;

using Offset = long long;  // Within a matrix.

inline Number reciprocal(Number a) { return 1 / a; }

inline bool any_less(Real a, Real b) { return lanes_at_most(b, a) != (1u << kLanes) - 1; }

inline Number sum_of_lanes(Real a) {
    return across_lanes(a, [](Real b, Real c) { return b + c; })[0];
}

// In every lane.
inline Real least_lane(Real a) {
    return across_lanes(a, [](Real b, Real c) { return smaller(b, c); });
}

// The lanes from kFirst on of a and of b, by turns.
template <int kFirst, int... kLane>
inline Real interleaved(Real a, Real b, std::integer_sequence<int, kLane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, kFirst + kLane / 2 + kLane % 2 * kLanes...);
#else
    return __builtin_shuffle(a, b, Mask{kFirst + kLane / 2 + kLane % 2 * kLanes...});
#endif
}

// Makes rows of columns. Each round moves one bit of the index from the rows to the lanes.
inline void turn_square(Real (&rows)[kLanes]) {
    constexpr std::make_integer_sequence<int, kLanes> lanes;
#pragma GCC unroll 4
    for (int round = 1; round < kLanes; round *= 2) {
        Real mixed[kLanes];
        for (int k = 0; k < kLanes / 2; ++k) {
            mixed[2 * k] = interleaved<0>(rows[k], rows[k + kLanes / 2], lanes);
            mixed[2 * k + 1] = interleaved<kLanes / 2>(rows[k], rows[k + kLanes / 2], lanes);
        }
        for (int k = 0; k < kLanes; ++k) rows[k] = mixed[k];
    }
}

inline Real read_apart(const Number* source, long long stride) {
    Real a;
    for (int lane = 0; lane < kLanes; ++lane) a[lane] = source[lane * stride];
    return a;
}

}  // namespace fused
