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

// A bit for each of 64 neighbouring slots.
using Slots = unsigned long long;
constexpr int kSlotsPerWord = 64;

struct Storage {
    Compressed by_rows, by_columns;  // Scaled.
    Number* given;  // The caller's values, in the order of `by_rows`.

    Slots* pattern;  // For each word of slots, one for each pack of positions.
    int position_packs;
    Slots* wanted;  // One for each word, for the length of one step.

    PackList priced;  // Outside these, the pivot row is zero.
    unsigned char* is_priced;  // For each pack of variables, while a row is being summed.
    PackList moved;  // Of a vector over the positions, for the length of one step.
    int* busy_slots;  // Likewise, the slots whose multiplier is not zero.

    Count unreported_work = 0;

    template <class Arena>
    void lay_out(Arena& arena, const Batch& batch, int height, int width, int most_slots) {
        auto take = [&](Tier tier, Count length, auto*& taken) {
            const Count packs = length * sizeof *taken / sizeof(Real) + 2;
            taken = reinterpret_cast<decltype(+taken)>(arena.take(tier, packs * kLanes));
        };
        for (auto [lines, count] : {std::pair{&by_rows, height}, {&by_columns, width}}) {
            take(kMatrixTier, count + 1, lines->starts);
            take(kMatrixTier, batch.nonzeros, lines->indices);
            take(kMatrixTier, batch.nonzeros, lines->values);
        }
        take(kMatrixTier, batch.nonzeros, given);
        position_packs = height / kLanes;
        take(kInverseTier, Count(most_slots / kSlotsPerWord + 1) * position_packs, pattern);
        take(kVectorTier, (width + height) / kLanes + sizeof(Slots), priced.firsts);
        take(kVectorTier, (width + height) / kLanes + sizeof(Slots), is_priced);
        take(kVectorTier, most_slots / kSlotsPerWord + 1, wanted);
        take(kVectorTier, position_packs, moved.firsts);
        take(kVectorTier, height, busy_slots);
    }
};

}  // namespace fused

#include "given.hpp"
#include "inverse.hpp"
#include "matrix.hpp"
