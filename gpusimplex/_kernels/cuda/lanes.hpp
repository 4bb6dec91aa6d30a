// `Real` on a GPU: one number for each thread. `Number` has been chosen already.
#pragma once

namespace fused {

using Real = Number;
using Whole = int;
using Wholes = Whole;
using Offset = unsigned;  // Within a matrix. A 64-bit product takes four instructions.
constexpr int kLanes = 1;

inline Wholes lane_numbers() { return 0; }
inline Real least_lane(Real a) { return a; }
inline void turn_square(Real (&)[1]) {}
inline bool any_less(Real a, Real b) { return a < b; }

// One instruction each, where a division takes ten to twenty.
inline float rough_reciprocal(float a) {
    asm("rcp.approx.ftz.f32 %0, %0;" : "+f"(a));
    return a;
}
inline double rough_reciprocal(double a) {
    asm("rcp.approx.ftz.f64 %0, %0;" : "+d"(a));
    return a;
}

// Right to the last digit or so, and exact for a power of two.
inline float reciprocal(float a) { return rough_reciprocal(a); }
inline double reciprocal(double a) {
    const double guess = rough_reciprocal(a), error = 1 - a * guess;
    return guess + guess * (error + error * error);
}

// The largest power of two that is at most a.
inline double leading_power(double a) {
    return __longlong_as_double(__double_as_longlong(a) & 0x7ff0000000000000);
}

inline Real read_some(const double* source, int count) { return count > 0 ? *source : 0; }
inline Real read_singles(const float* source) { return *source; }
inline Real read_apart(const Number* source, long long) { return *source; }
inline void write_some(double* target, int count, Real a) {
    if (count > 0) *target = a;
}

}  // namespace fused
