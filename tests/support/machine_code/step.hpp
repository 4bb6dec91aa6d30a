// One instruction as one path runs it: reading its operands, and writing its results.
//
// An operation is computed for all 32 lanes, which vectorises, and stored for the active ones.
#pragma once

#include <bit>
#include <cstring>
#include <type_traits>

#include "state.hpp"

template <class Function>
auto each_lane(Function function) {
    Lanes<decltype(function(0))> values;
    for (int lane = 0; lane < kLanes; ++lane) values[lane] = function(lane);
    return values;
}

template <class Function>
Mask lanes_where(Function holds) {
    Mask mask = 0;
    for (int lane = 0; lane < kLanes; ++lane) mask |= Mask(holds(lane)) << lane;
    return mask;
}

template <class Function>
void for_bits(Mask mask, Function function) {
    for (; mask; mask &= mask - 1) function(std::countr_zero(mask));
}

inline u32 bit(Mask mask, int lane) { return mask >> lane & 1; }

// A subnormal float's bits become those of a zero.
inline u32 flushed(u32 bits) { return bits & 0x7f800000 ? bits : bits & 0x80000000; }

struct Step {
    Block& block;
    Warp& warp;
    Path& path;
    const Instruction& instruction;
    Tally& tally;
    Mask active;
    int latency;  // Until the result can be used, for an instruction that has a scoreboard.
    bool has_branched = false;

    bool has(Modifier modifier) const { return instruction.has(modifier); }
    const Operand& operand(int place) const { return instruction.operands[place]; }
    bool is_predicate(int place) const { return operand(place).kind == Operand::kPredicate; }
    int last() const { return instruction.operand_count - 1; }
    int first_lane() const { return std::countr_zero(active); }
    const Latencies& latencies() const { return block.launch.latencies; }

    const u8* constant(int bank, u64 offset, int bytes) const {
        if (offset + bytes > u64(block.launch.bank_bytes[bank])) throw Fault("no such constant");
        return block.launch.banks[bank] + offset;
    }

    // The operand's bits, with no sign or inversion applied.
    template <class Word>
    Lanes<Word> bits(int place) const {
        const Operand& from = operand(place);
        const Lanes<u32>* words = warp.registers + from.index;
        if (from.kind == Operand::kRegister) {
            if constexpr (sizeof(Word) == 8)
                return each_lane([&](int l) { return words[0][l] | u64(words[1][l]) << 32; });
            else
                return each_lane([&](int l) { return words[0][l] >> from.shift; });
        }
        Word value = from.value;
        if (from.kind == Operand::kConstant)
            std::memcpy(&value, constant(from.bank, from.value, sizeof value), sizeof value);
        return each_lane([=](int) { return value; });
    }

    template <class T>
    Lanes<T> get(int place) const {
        using Word = std::conditional_t<sizeof(T) == 8, u64, u32>;
        const Operand& from = operand(place);
        Lanes<Word> words = bits<Word>(place);
        if constexpr (std::is_integral_v<T>) {
            const Word flip = from.negated || from.inverted ? ~Word(0) : 0, one = from.negated;
            return each_lane([&](int l) { return T((words[l] ^ flip) + one); });
        } else {
            constexpr Word sign = Word(1) << (8 * sizeof(T) - 1);
            const Word keep = from.absolute ? ~sign : ~Word(0), flip = from.negated ? sign : 0;
            if constexpr (sizeof(T) == 8) {
                if (from.kind == Operand::kImmediate) words.fill(u64(from.value) << 32);
            } else if (has("FTZ")) {
                for (Word& word : words) word = flushed(word);
            }
            return each_lane([&](int l) { return std::bit_cast<T>((words[l] & keep) ^ flip); });
        }
    }

    Mask predicate(const Operand& from) const {
        const Mask mask = from.kind == Operand::kPredicate
            ? warp.predicates[from.index]
            : lanes_where([&](int l) { return warp.registers[from.index][l] >> 31; });
        return from.inverted ? ~mask : mask;
    }
    Mask predicate(int place) const { return predicate(operand(place)); }

    void set_predicate_number(int index, Mask values) {
        if (index == kTrue) return;
        const Mask written = index >= kFirstUniformPredicate ? kAllLanes : active;
        warp.predicates[index] = (warp.predicates[index] & ~written) | (values & written);
    }
    void set_predicate(int place, Mask values) {
        set_predicate_number(operand(place).index, values);
    }

    // Stores `value_of(lane)`, in one register or two as its type needs.
    template <class Function>
    void set(int place, Function value_of) {
        const int index = operand(place).index;
        if (index == kZero) return;
        const auto values = each_lane(value_of);
        using T = decltype(value_of(0));
        if constexpr (sizeof(T) == 8) {
            store(index, [&](int l) { return u32(std::bit_cast<u64>(values[l])); });
            store(index + 1, [&](int l) { return u32(std::bit_cast<u64>(values[l]) >> 32); });
        } else if (std::is_same_v<T, float> && has("FTZ")) {
            store(index, [&](int l) { return flushed(std::bit_cast<u32>(values[l])); });
        } else {
            store(index, [&](int l) { return std::bit_cast<u32>(values[l]); });
        }
    }

    // Operand 0 becomes `function` of operands 1 and on, which are read as the types given.
    template <class... Sources, class Function>
    void apply(Function function) {
        [&]<int... places>(std::integer_sequence<int, places...>) {
            [&](const auto&... sources) {
                set(0, [&](int l) { return function(sources[l]...); });
            }(get<Sources>(places + 1)...);
        }(std::make_integer_sequence<int, sizeof...(Sources)>());
    }

private:
    template <class Function>
    void store(int index, Function word_of) {
        const Mask written = index >= kFirstUniform ? kAllLanes : active;
        const Lanes<u32> words = each_lane(word_of), old = warp.registers[index];
        warp.registers[index] = each_lane([&](int l) {
            const u32 taken = -bit(written, l);
            return (words[l] & taken) | (old[l] & ~taken);
        });
    }
};
