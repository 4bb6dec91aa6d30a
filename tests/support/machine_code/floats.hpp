// Floating-point arithmetic and conversions. The caller has set the rounding mode.
//
// Where a GPU approximates, as in a reciprocal, this rounds correctly.
#pragma once

#include <cmath>
#include <limits>

#include "integers.hpp"

// For the three operations that may clamp their result to [0, 1].
template <class... Sources, class Function>
void saturating(Step& s, Function function) {
    if (!s.has("SAT")) return s.apply<Sources...>(function);
    const auto clamp = [](float x) { return std::fmin(std::fmax(x, 0.f), 1.f); };
    s.apply<Sources...>([=](Sources... x) { return clamp(function(x...)); });
}

inline void multiply_floats(Step& s) {
    const float scale = s.has("M2") ? 2 : s.has("M4") ? 4 : s.has("M8") ? 8
                      : s.has("D2") ? .5 : s.has("D4") ? .25 : s.has("D8") ? .125 : 1;
    saturating<float, float>(s, [=](float a, float b) { return a * scale * b; });
}

// A number beats a NaN, and -0 is below +0.
inline void float_min_or_max(Step& s) {
    const auto a = s.get<float>(1), b = s.get<float>(2);
    const Mask least = s.predicate(3);
    const auto rank = [](float x) {
        const i32 bits = std::bit_cast<i32>(x);
        return bits ^ (bits >> 31 & 0x7fffffff);
    };
    s.set(0, [&](int l) {
        const float x = a[l], y = b[l];
        return (y != y) | ((x == x) & ((rank(x) < rank(y)) == bit(least, l))) ? x : y;
    });
}

// The first predicate says to take the first number, and the second that both are NaN.
template <bool least>
void choose_double(Step& s) {
    const auto a = s.get<double>(2), b = s.get<double>(3);
    const Mask no_a = lanes_where([&](int l) { return a[l] != a[l]; });
    const Mask no_b = lanes_where([&](int l) { return b[l] != b[l]; });
    const Mask wins = lanes_where([&](int l) { return least ? a[l] <= b[l] : a[l] >= b[l]; });
    const Mask other = s.predicate(4);
    s.set_predicate(0, combined(s, wins | (no_b & ~no_a), other));
    s.set_predicate(1, combined(s, no_a & no_b, other));
}

inline void compare_to_float(Step& s) {
    const Mask holds = combined(s, related<float>(s, 1, s.instruction.relations), s.predicate(3));
    const u32 yes = s.has("BF") ? std::bit_cast<u32>(1.f) : ~0u;
    s.set(0, [&](int l) { return bit(holds, l) * yes; });
}

// Whether a division needs its slow path, lest a step of the quick one leave the normal range.
inline void check_division(Step& s) {
    const auto a = s.bits<u32>(1), b = s.bits<u32>(2);
    s.set_predicate(0, lanes_where([&](int l) {
        const int above = int(a[l] >> 23 & 0xff) - 127, below = int(b[l] >> 23 & 0xff) - 127;
        return above <= -103 || above >= 128 || below <= -126 || below >= 125 ||
               above - below <= -125 || above - below >= 127;
    }));
}

// The special-function unit knows no subnormal numbers.
template <auto function>
void special(Step& s) {
    const auto flush = [](float x) { return std::bit_cast<float>(flushed(std::bit_cast<u32>(x))); };
    s.apply<float>([=](float a) { return flush(function(flush(a))); });
}

// From a double's high word to a double's high word.
template <auto function>
void special_double(Step& s) {
    const auto flush = [](u32 high) { return high & 0x7ff00000 ? high : high & 0x80000000; };
    s.apply<float>([=](float word) {
        const double a = std::bit_cast<double>(u64(flush(std::bit_cast<u32>(word))) << 32);
        return flush(std::bit_cast<u64>(function(a)) >> 32);
    });
}

// The compiler loads a constant as the pair of halves -0 * 0 + constant.
inline void move_halves(Step& s) {
    if (s.operand(1).index != kZero || s.operand(2).index != kZero)
        throw Fault("half precision is modelled only as a move");
    s.set(0, [&](int) { return u32(s.operand(3).value); });
}

template <class T>
T whole(const Step& s, T a) {
    return s.has("TRUNC") ? std::trunc(a) : s.has("FLOOR") ? std::floor(a)
         : s.has("CEIL") ? std::ceil(a) : std::nearbyint(a);
}

// These two call `function` with a value of the type that the modifiers name.
template <class Function>
void with_float_type(const Step& s, Function function) {
    s.has("F64") ? function(double()) : function(float());
}

template <class Function>
void with_integer_type(const Step& s, Function function) {
    s.has("S64") ? function(i64()) : s.has("U64") ? function(u64())
    : s.has("U32") ? function(u32()) : function(i32());
}

inline void round_to_whole(Step& s) {
    with_float_type(s, [&]<class T>(T) { s.apply<T>([&](T a) { return whole(s, a); }); });
}

inline void integer_to_float(Step& s) {
    const int unused = s.has("S8") || s.has("U8") ? 24 : s.has("S16") || s.has("U16") ? 16 : 0;
    const bool is_unsigned = s.has("U8") || s.has("U16");
    with_float_type(s, [&]<class To>(To) {
        if (is_unsigned) return s.apply<u32>([=](u32 a) { return To(a << unused >> unused); });
        with_integer_type(s, [&]<class From>(From) {
            s.apply<From>([=](From a) { return To(a << unused >> unused); });
        });
    });
}

inline void float_to_integer(Step& s) {
    with_float_type(s, [&]<class From>(From) {
        with_integer_type(s, [&]<class To>(To) {
            constexpr To least = std::numeric_limits<To>::min(), most = ~least;
            constexpr To top_bit = To(1) << (8 * sizeof(To) - 1);
            constexpr To for_nan = sizeof(From) == 8 || sizeof(To) == 8 ? top_bit : 0;
            s.apply<From>([&](From a) {
                a = whole(s, a);
                return a != a ? for_nan : a <= From(least) ? least : a >= From(most) ? most : To(a);
            });
        });
    });
}
