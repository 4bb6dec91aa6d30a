// The words in which the fused engine is written. NVRTC has no standard headers, so none is used.
//
// A team header comes first. It defines `Number`, and `Real`, the `kLanes` of them that one member
// of a team works on at once. Then it includes this file, and defines `Team`. See cpu/team.hpp.
#pragma once

#include "codes.hpp"

namespace fused {

// A constant for double precision, and its counterpart for a draft. See cpu/draft.hpp.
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

// The index of kLanes neighbouring entries.
struct Pack {
    int first;
    int further = 0;  // Within a tile. Kept apart, it becomes a constant in the address.

    int at() const { return first + further; }
};

// Padded to whole packs. An int picks one number of it, and a Pack picks a Real.
struct Vector {
    Number* data;

    Number& operator[](int index) const { return data[index]; }
    Real& operator[](Pack pack) const {
        return *reinterpret_cast<Real*>(data + pack.first + pack.further);
    }
    Vector from(int index) const { return {data + index}; }
};

struct Matrix {
    Number* data;
    Count stride;

    Vector operator[](int row) const { return {data + row * stride}; }
    Real column(int index, Pack rows) const {
        return read_apart(&(*this)[rows.at()][index], stride);
    }
};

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
};

// A search for the greatest positive score. Each lane keeps its own, for Team::best to compare.
struct Contest {
    Real score = all(0), first = all(0);

    void offer(Pack pack, Real candidate) {
        auto better = candidate > score;
        first = better ? all(pack.first) : first;
        score = better ? candidate : score;
    }
};

}  // namespace fused
