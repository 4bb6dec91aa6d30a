// What the 32 threads of a warp work out together. Each gets the same result.
#pragma once

#include "../simplex/codes.hpp"

namespace fused {

constexpr int kWarpSize = 32;
constexpr unsigned kWholeWarp = 0xffffffff;

inline int lane() { return threadIdx.x % kWarpSize; }

// The compiler guards every barrier and shuffle against a split warp, unless it can see that all
// lanes take the same branches. It sees that they agree on the launch's constants, on one place in
// shared memory, and on the result of a vote, a reduction or this function. It does not for global
// memory, for __syncthreads_or, or for any quotient once a single division differs between lanes.
// One such branch slows the whole kernel, so tests/cuda/machine_code looks for the guards.
template <class Value>
inline Value agreed(Value value) {
    int words[(sizeof value + 3) / 4] = {};
    memcpy(words, &value, sizeof value);
    for (int& word : words) word = __shfl_sync(kWholeWarp, word, 0);
    memcpy(&value, words, sizeof value);
    return value;
}

// Of each `width` neighbouring lanes, which is a power of two.
template <class Value>
inline Value sum_of_lanes(Value a, int width) {
    ROLLED for (int distance = width >> 1; distance > 0; distance >>= 1) {
        a += __shfl_xor_sync(kWholeWarp, a, distance);
    }
    return a;
}

// Of this lane and those before it.
inline int warp_running_sum(int a) {
    for (int distance = 1; distance < kWarpSize; distance *= 2) {
        const int before = __shfl_up_sync(kWholeWarp, a, distance);
        if (lane() >= distance) a += before;
    }
    return a;
}

inline int warp_greatest(int a) {
#if __CUDA_ARCH__ >= 800
    return __reduce_max_sync(kWholeWarp, a);
#else
    for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
        a = max(a, __shfl_xor_sync(kWholeWarp, a, distance));
    }
    return a;
#endif
}

inline int warp_sum(int a) {
#if __CUDA_ARCH__ >= 800
    return __reduce_add_sync(kWholeWarp, a);
#else
    return sum_of_lanes(a, kWarpSize);
#endif
}

// Every lane has the sum before the last step. But only a reduction lets the compiler see that they
// agree, and without that it guards each later barrier and shuffle against a split warp.
inline float warp_sum(float a) {
    return __int_as_float(warp_greatest(__float_as_int(sum_of_lanes(a, kWarpSize))));
}
inline double warp_sum(double a) {
    a = sum_of_lanes(a, kWarpSize);
    return __hiloint2double(warp_greatest(__double2hiint(a)), warp_greatest(__double2loint(a)));
}

// The hardware compares only whole numbers across a warp. With all but the sign of a negative
// number's bits inverted, floating-point numbers are in the same order. This is its own inverse.
inline int ordered(int bits) { return bits ^ (bits >> 31 & 0x7fffffff); }

inline float warp_greatest(float a) {
    return __int_as_float(ordered(warp_greatest(ordered(__float_as_int(a)))));
}

// The high words decide, and then the low words of those that tie.
inline double warp_greatest(double a) {
    constexpr int kLeast = -0x7fffffff - 1;
    const int own = ordered(__double2hiint(a)), high = warp_greatest(own);
    const int flip = high >> 31 ^ kLeast;
    const int low = warp_greatest(own == high ? __double2loint(a) ^ flip : kLeast);
    return __hiloint2double(ordered(high), low ^ flip);
}

}  // namespace fused
