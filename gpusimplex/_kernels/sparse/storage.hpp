// A and the inverse, for an LP that is mostly zeros. dense/ says what each step promises. These are
// for a team of one member, which may scatter with no barrier.
//
// A is kept by rows and by columns, without its zeros. The inverse is still an explicit matrix, but
// a *pattern* says which packs of it may hold a nonzero, and the others are neither read nor
// written. As the pattern fills, the loops over it become those of dense storage.
#pragma once

#include "../simplex/batch.hpp"

namespace fused {

// The rows of a matrix, or its columns.
struct Compressed {
    int *starts, *indices;
    Number* values;

    Range<int> entries(int line) const { return {starts[line], starts[line + 1], 1}; }
    int count(int line) const { return starts[line + 1] - starts[line]; }
};

// A pack of a row that has this many nonzeros is kept whole, and priced in one step.
constexpr int kLeastWholePack = kLanes > 4 ? kLanes / 2 : 2;

// Some packs of a vector, each by its first index, to loop over.
struct PackList {
    int* firsts;
    int count = 0;

    struct Place {
        const int* first;

        bool operator!=(Place end) const { return first != end.first; }
        Pack operator*() const { return {*first}; }
        void operator++() { ++first; }
    };
    Place begin() const { return {firsts}; }
    Place end() const { return {firsts + count}; }
};

// A bit for each of 64 neighbouring slots, or packs.
using Bits = unsigned long long;
constexpr int kWordBits = 64;

inline int count_words(int bits) { return (bits + kWordBits - 1) / kWordBits; }
inline Bits bit_of(unsigned index) { return Bits{1} << index % kWordBits; }

template <class Body>
inline void for_each_bit(int word, Bits bits, Body body) {
    for (; bits; bits &= bits - 1) body(word * kWordBits + __builtin_ctzll(bits));
}

// A primal pivot looks at every variable, and solves for a vector that is seldom sparse.
constexpr int kPrimalHandicap = 4;

struct Storage {
    Compressed given;  // The caller's own rows.
    Compressed by_columns;  // Scaled, as the next two are.
    Compressed whole_packs, lone_entries;  // The rows. A whole pack has kLanes values to an index.

    Bits* pattern;  // For each word of slots, one for each pack of positions.
    int pattern_stride;

    PackList priced;  // Outside these, the pivot row is zero.
    PackList solved;  // Outside these, the pivot column is.
    int* busy_slots;  // Only these slots' multipliers count. The others are zero in name only.
    int busy_count = 0;

    // For the length of one step.
    unsigned char* is_priced;  // For each pack of variables.
    Bits* wanted;  // For each word of slots.
    Bits* reached;  // For each word of packs of positions.
    int* chosen_packs;

    Count unreported_work = 0;

    template <class Arena>
    void lay_out(Arena& arena, const Batch& batch, int height, int width, int most_slots) {
        auto take = [&](Tier tier, Count length, auto*& taken) {
            const Count packs = length * sizeof *taken / sizeof(Real) + 2;
            taken = reinterpret_cast<decltype(+taken)>(arena.take(tier, packs * kLanes));
        };
        auto take_lines = [&](Compressed& lines, int count, Count entries, int values_each = 1) {
            take(kMatrixTier, count + 1, lines.starts);
            take(kMatrixTier, entries, lines.indices);
            take(kMatrixTier, entries * values_each, lines.values);
        };
        const Count scaled = batch.method == kNoMethod ? 0 : batch.nonzeros;
        const Count most_whole = std::min(scaled / kLeastWholePack, Count(height) * width / kLanes);
        take_lines(given, height, batch.nonzeros);
        take_lines(by_columns, width, scaled);
        take_lines(whole_packs, height, most_whole, kLanes);
        take_lines(lone_entries, height, scaled);

        const int position_packs = height / kLanes, variable_packs = (width + height) / kLanes;
        pattern_stride = Team::padded(position_packs);
        take(kInverseTier, Count(count_words(most_slots + 1)) * pattern_stride, pattern);
        take(kVectorTier, variable_packs + sizeof(Bits), priced.firsts);
        take(kVectorTier, variable_packs + sizeof(Bits), is_priced);
        take(kVectorTier, position_packs, solved.firsts);
        take(kVectorTier, position_packs, chosen_packs);
        take(kVectorTier, height, busy_slots);
        take(kVectorTier, count_words(most_slots + 1), wanted);
        take(kVectorTier, count_words(position_packs), reached);
    }
};

}  // namespace fused

#include "given.hpp"
#include "inverse.hpp"
#include "matrix.hpp"
