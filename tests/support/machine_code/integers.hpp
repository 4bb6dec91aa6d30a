// Integer arithmetic, bits, predicates and comparisons.
#pragma once

#include "step.hpp"

// The sources come after the result and up to two predicates that take carries.
inline int first_source(const Step& s) {
    return 1 + s.is_predicate(1) + (s.is_predicate(1) && s.is_predicate(2));
}

// A negated term is its inverse plus one, and that one may carry.
inline u64 term(const Operand& operand, u32 word) {
    return u64(operand.negated || operand.inverted ? ~word : word) + operand.negated;
}

inline void add_three(Step& s) {
    const int at = first_source(s);
    if (at == 1 && !s.has("X"))
        return s.apply<u32, u32, u32>([](u32 a, u32 b, u32 c) { return a + b + c; });
    const auto a = s.bits<u32>(at), b = s.bits<u32>(at + 1), c = s.bits<u32>(at + 2);
    const Mask p = s.has("X") ? s.predicate(at + 3) : 0, q = s.has("X") ? s.predicate(at + 4) : 0;
    const Operand x = s.operand(at), y = s.operand(at + 1), z = s.operand(at + 2);
    const auto sum = each_lane([&](int l) {
        return term(x, a[l]) + term(y, b[l]) + term(z, c[l]) + bit(p, l) + bit(q, l);
    });
    s.set(0, [&](int l) { return u32(sum[l]); });
    for (int place = 1; place < at; ++place)
        s.set_predicate(place, lanes_where([&](int l) { return sum[l] >> 32 >= u64(place); }));
}

inline void multiply_add(Step& s) {
    const auto a = s.get<u32>(1), b = s.get<u32>(2), c = s.get<u32>(3);
    const Mask carry = s.has("X") ? s.predicate(4) : 0;
    s.set(0, [&](int l) { return a[l] * b[l] + c[l] + bit(carry, l); });
}

template <bool keeps_high_word>
void multiply_add_wide(Step& s) {
    const int at = first_source(s);
    const auto a = s.get<u32>(at), b = s.get<u32>(at + 1);
    const auto c = s.get<u64>(at + 2);
    const Mask carry = s.has("X") ? s.predicate(at + 3) : 0;
    const auto product = s.has("U32")
        ? each_lane([&](int l) { return u64(a[l]) * b[l]; })
        : each_lane([&](int l) { return u64(i64(i32(a[l])) * i32(b[l])); });
    const auto sum = each_lane([&](int l) { return product[l] + c[l] + bit(carry, l); });
    if (keeps_high_word) s.set(0, [&](int l) { return u32(sum[l] >> 32); });
    else s.set(0, [&](int l) { return sum[l]; });
    if (at > 1) s.set_predicate(1, lanes_where([&](int l) { return sum[l] < product[l]; }));
}

inline void shift_add(Step& s) {
    const int at = first_source(s);
    const bool has_high_word = s.has("HI") && !s.has("SX32");
    const auto low = s.bits<u32>(at), b = s.bits<u32>(at + 1);
    const auto high = has_high_word ? s.bits<u32>(at + 2)
                                    : each_lane([&](int l) { return u32(i32(low[l]) >> 31); });
    const int left = s.operand(at + 2 + has_high_word).value, right = s.has("HI") ? 32 : 0;
    const Mask carry = s.has("X") ? s.predicate(s.last()) : 0;
    const Operand x = s.operand(at), y = s.operand(at + 1);
    const auto sum = each_lane([&](int l) {
        const u32 shifted = (u64(high[l]) << 32 | low[l]) << left >> right;
        return term(x, shifted) + term(y, b[l]) + bit(carry, l);
    });
    s.set(0, [&](int l) { return u32(sum[l]); });
    if (at > 1) s.set_predicate(1, lanes_where([&](int l) { return sum[l] >> 32 != 0; }));
}

inline void funnel_shift(Step& s) {
    const bool is_long = s.has("U64") || s.has("S64"), is_signed = s.has("S32") || s.has("S64");
    const bool wraps = s.has("W"), is_left = s.has("L");
    const int kept = s.has("HI") ? 32 : 0;
    s.apply<u32, u32, u32>([=](u32 low, u32 count, u32 high) {
        const u64 both = u64(high) << 32 | low;
        const u64 by = wraps ? count & (is_long ? 63 : 31) : std::min(count, is_long ? 63u : 32u);
        return u32((is_left ? both << by : is_signed ? u64(i64(both) >> by) : both >> by) >> kept);
    });
}

inline u32 look_up(u32 a, u32 b, u32 c, u32 table) {
    const auto choose = [](u32 by, u32 one, u32 zero) { return (by & one) | (~by & zero); };
    const auto by_c = [=](int row) { return choose(c, -bit(table, row + 1), -bit(table, row)); };
    return choose(a, choose(b, by_c(6), by_c(4)), choose(b, by_c(2), by_c(0)));
}

inline void logic(Step& s) {
    const int at = s.is_predicate(0);
    const auto a = s.get<u32>(at + 1), b = s.get<u32>(at + 2), c = s.get<u32>(at + 3);
    const u32 table = s.operand(at + 4).value;
    const auto result = each_lane([&](int l) { return look_up(a[l], b[l], c[l], table); });
    s.set(at, [&](int l) { return result[l]; });
    if (at) s.set_predicate(0, lanes_where([&](int l) { return result[l] != 0; }) | s.predicate(6));
}

inline void predicate_logic(Step& s) {
    const Mask a = s.predicate(2), b = s.predicate(3), c = s.predicate(4);
    for (int place : {0, 1}) s.set_predicate(place, look_up(a, b, c, s.operand(5 + place).value));
}

inline void pack_predicates(Step& s) {
    const Mask* predicates = s.warp.predicates + s.operand(1).index;
    const int shift = s.has("B1") ? 8 : s.has("B2") ? 16 : s.has("B3") ? 24 : 0;
    const u32 chosen = s.operand(3).value << shift;
    const auto rest = s.get<u32>(2);
    s.set(0, [&](int l) {
        u32 packed = 0;
        for (int index = 0; index < kTrue; ++index) packed |= bit(predicates[index], l) << index;
        return (packed << shift & chosen) | (rest[l] & ~chosen);
    });
}

inline void unpack_predicates(Step& s) {
    const auto packed = s.get<u32>(1);
    for_bits(s.last() == 2 ? s.operand(2).value & 0x7f : 0x7f, [&](int index) {
        const Mask values = lanes_where([&](int l) { return bit(packed[l], index); });
        s.set_predicate_number(s.operand(0).index + index, values);
    });
}

inline u32 permute_bytes(u32 low, u32 selectors, u32 high) {
    u32 result = 0;
    for (int place = 0; place < 4; ++place, selectors >>= 4) {
        const u32 byte = u8((u64(high) << 32 | low) >> 8 * (selectors & 7));
        result |= (selectors & 8 ? (byte >> 7) * 0xff : byte) << 8 * place;
    }
    return result;
}

inline u32 low_bits(u32 count) { return count < 32 ? (1u << count) - 1 : ~0u; }

inline void extend(Step& s) {
    const bool is_signed = !s.has("U32");
    s.apply<u32, u32>([=](u32 a, u32 count) {
        const u32 kept = low_bits(count), sign = kept ^ kept >> 1;
        return is_signed && a & sign ? a | ~kept : a & kept;
    });
}

inline void find_leading_one(Step& s) {
    const bool as_shift = s.has("SH");
    s.apply<u32>([=](u32 a) {
        return !a ? -1 : as_shift ? std::countl_zero(a) : 31 - std::countl_zero(a);
    });
}

inline u32 reverse_bits(u32 a) { return lanes_where([=](int l) { return bit(a, 31 - l); }); }

template <class T>
void select(Step& s) {
    const auto a = s.get<T>(1), b = s.get<T>(2);
    const Mask first = s.predicate(3);
    s.set(0, [&](int l) { const T x = a[l], y = b[l]; return bit(first, l) ? x : y; });
}

template <class T>
void integer_min_or_max(Step& s) {
    const auto a = s.get<T>(1), b = s.get<T>(2);
    const Mask least = s.predicate(3);
    s.set(0, [&](int l) { const T x = a[l], y = b[l]; return (x < y) == bit(least, l) ? x : y; });
}

// A comparison's place in this list has a bit for each relation under which it holds.
enum Relation { kLess = 1, kEqual = 2, kGreater = 4, kUnordered = 8 };
constexpr std::string_view kComparisons[] = {"F",   "LT",  "EQ",  "LE",  "GT",  "NE",  "GE",  "NUM",
                                             "NAN", "LTU", "EQU", "LEU", "GTU", "NEU", "GEU", "T"};

template <class T>
Mask related(const Step& s, int at, int relations) {
    const auto a = s.get<T>(at), b = s.get<T>(at + 1);
    return lanes_where([&](int l) {
        const T x = a[l], y = b[l];
        const int ordered = (x < y) * kLess | (x == y) * kEqual | (x > y) * kGreater;
        return ((ordered ? ordered : kUnordered) & relations) != 0;
    });
}

inline Mask combined(const Step& s, Mask a, Mask b) {
    return s.has("AND") ? a & b : s.has("OR") ? a | b : a ^ b;
}

template <class T>
void compare(Step& s) {
    Mask holds = related<T>(s, 2, s.instruction.relations);
    if (s.has("EX")) {  // These are high words. Where they are equal, the low words decide.
        const Mask equal = related<T>(s, 2, kEqual);
        holds = (holds & ~equal) | (s.predicate(5) & equal);
    }
    const Mask other = s.predicate(4);
    s.set_predicate(0, combined(s, holds, other));
    s.set_predicate(1, combined(s, ~holds, other));
}
