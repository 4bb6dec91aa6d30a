// The words in which the fused engine is written. NVRTC has no standard headers, so none is used.
//
// A team header comes first. It defines `Number`, and `Real`, the `kLanes` of them that one member
// of a team works on at once, and likewise `Whole` and `Wholes` for indices. Then it includes this
// file, and defines `Team`. See cpu/team.hpp.
#pragma once

#include "codes.hpp"

namespace fused {

// A constant for double precision, and its counterpart for a draft. See draft/draft.hpp.
constexpr bool kIsDraft = sizeof(Number) < sizeof(double);
constexpr Number by_precision(double exact, double draft) { return kIsDraft ? draft : exact; }

#ifdef __GNUC__
constexpr Number kInfinity = __builtin_huge_val(), kNotANumber = __builtin_nan("");
#else  // NVRTC lacks those, but allows these.
constexpr Number kInfinity = 1.0 / 0.0, kNotANumber = 0.0 / 0.0;
#endif
constexpr Number kLargestNumber = by_precision(0x1.fffffffffffffp1023, 0x1.fffffep127);
constexpr Number kSmallestNumber = by_precision(0x1p-1022, 0x1p-126);
static_assert(kInfinity > kLargestNumber && kNotANumber != kNotANumber);

// The relative error that a team's rough_reciprocal may make.
constexpr Number kRoughness = 1e-4;

inline Number larger(Number a, Number b) { return a > b ? a : b; }
inline Number smaller(Number a, Number b) { return a < b ? a : b; }
inline Number magnitude(Number a) { return fabs(a); }

// A number in every lane.
inline Real all(Number number) { return number - Real{}; }

// A member's own number, to be summed.
inline Real in_first_lane(Number number) { return lane_numbers() == 0 ? all(number) : all(0); }

// The index of kLanes neighbouring entries.
struct Pack {
    int first;
    int further = 0;  // Within a tile. Kept apart, it becomes a constant in the address.

    int at() const { return first + further; }
};

inline auto is_at(Pack pack, int index) { return lane_numbers() == Whole(index - pack.at()); }
inline auto is_before(Pack pack, int index) { return lane_numbers() < Whole(index - pack.at()); }

// The caller's arrays are neither aligned nor padded. Lanes past their end read as 0.
inline Real read(const double* source, int length, Pack pack) {
    return read_some(source + pack.at(), length - pack.at());
}

// Neighbouring packs that a GPU moves with one instruction. Left to itself, its compiler loses track
// of their alignment.
template <int kPacks>
struct alignas(kPacks * sizeof(Real)) Wide {
    Real packs[kPacks];
};

// A pack of a tile that is read in that way. A function keeps the mark if it takes it as `auto`.
template <int kPacks>
struct WidePack : Pack {
    Real read_from(const Number* tile) const {
        const Wide<kPacks> whole = *reinterpret_cast<const Wide<kPacks>*>(tile);
        return whole.packs[further];
    }
};

// Padded to whole packs. An int picks one number of it, and a Pack picks a Real.
struct Vector {
    Number* data;

    Number& operator[](int index) const { return data[index]; }
    Real& operator[](Pack pack) const {
        return *reinterpret_cast<Real*>(data + pack.first + pack.further);
    }
    template <int kPacks>
    Real operator[](WidePack<kPacks> pack) const {
        return pack.read_from(data + pack.first);
    }
    Vector from(int index) const { return {data + index}; }
};

// A matrix's row. Its offset is added to an index before either is widened to an address.
struct Row {
    Number* data;
    Offset first;

    Number& operator[](int index) const { return data[first + index]; }
    Real& operator[](Pack pack) const {
        return *reinterpret_cast<Real*>(data + (first + pack.first) + pack.further);
    }
    template <int kPacks>
    Real operator[](WidePack<kPacks> pack) const {
        return pack.read_from(data + (first + pack.first));
    }
};

struct Matrix {
    Number* data;
    int stride;

    template <class Arena>
    static Matrix take(Arena& arena, Tier tier, int rows, int stride) {
        return {arena.take(tier, Count(rows) * stride), stride};
    }

    Row operator[](int row) const { return {data, Offset(row) * stride}; }
    Real column(int index, Pack rows) const {
        return read_apart(&(*this)[rows.at()][index], stride);
    }
};

template <class Array>
inline void swap_entries(Array array, int first, int second) {
    const auto kept = array[first];
    array[first] = array[second];
    array[second] = kept;
}

// A vector whose entries go along with the indices that Team::select lists.
struct Carried {
    Vector source, target;
};

// One member's share of a loop.
template <class Index>
struct Range {
    int first, limit, step;

    Range begin() const { return *this; }
    int end() const { return limit; }
    bool operator!=(int end) const { return first < end; }
    Index operator*() const { return Index{first}; }
    void operator++() { first += step; }
};

// As many neighbouring packs as one member keeps in registers.
template <int kPacks>
struct Tile {
    static constexpr int size = kPacks;
    int first;

    Pack operator[](int index) const { return {first, index * kLanes}; }
    void write(Row row, const Real (&entries)[kPacks]) const {
        for (int k = 0; k < kPacks; ++k) row[(*this)[k]] = entries[k];
    }
};

template <int kSize>
struct Batched {
    static constexpr int size = kSize;
};

// Calls body(first, batched) for each run of kSize indices below `count`, then for each that is left.
template <int kSize, class Body>
inline void in_batches(int count, Body body) {
    int first = 0;
    ROLLED for (; first + kSize <= count; first += kSize) body(first, Batched<kSize>{});
    if constexpr (kSize > 4) {
        ROLLED for (; first + 3 <= count; first += 3) body(first, Batched<3>{});
    }
    if constexpr (kSize > 1) {
        ROLLED for (; first < count; ++first) body(first, Batched<1>{});
    }
}

// A search for the greatest positive score. Each lane keeps its own, for Team::best to compare.
struct Contest {
    Real score = all(0);
    Wholes first{};

    void offer(Pack pack, Real candidate) {
        auto better = candidate > score;
        first = better ? Whole(pack.first) - Wholes{} : first;
        score = larger(candidate, score);  // So that the next offer need not wait for `better`.
    }
};

}  // namespace fused
