// The words in which the fused engine is written. NVRTC has no standard headers, so none is used.
//
// A team header comes first. It defines `Real`, the `kLanes` numbers that one member of a team
// works on at once, then includes this file, then defines `Team`. See cpu_team.hpp.
#pragma once

namespace fused {

using Count = long long;
using Code = signed char;

#ifdef __GNUC__
constexpr double kInfinity = __builtin_huge_val(), kNotANumber = __builtin_nan("");
#else  // NVRTC lacks those, but allows these.
constexpr double kInfinity = 1.0 / 0.0, kNotANumber = 0.0 / 0.0;
#endif
constexpr double kLargestNumber = 1.7976931348623157e308;
constexpr double kSmallestNumber = 2.2250738585072014e-308;
static_assert(kInfinity > kLargestNumber && kNotANumber != kNotANumber);

// The relative error that a team's rough_reciprocal may make.
constexpr double kRoughness = 1e-4;

// These repeat gpusimplex.Status and gpusimplex.State.
enum Status : Code {
    kUnfinished = -1,
    kOptimal,
    kInfeasible,
    kUnbounded,
    kIterationLimit,
    kTimeLimit,
    kNumericalError,
    kInterrupted,
    kInvalid,
};
enum State : Code { kAtLower, kBasic, kAtUpper, kAtZero };

inline double larger(double a, double b) { return a > b ? a : b; }
inline double smaller(double a, double b) { return a < b ? a : b; }
inline double magnitude(double a) { return fabs(a); }

// A number in every lane.
inline Real all(double number) { return number - Real{}; }

// The index of kLanes neighbouring entries.
struct Pack {
    int first;
    int further = 0;  // Within a tile. Kept apart, it becomes a constant in the address.

    int at() const { return first + further; }
};

// Padded to whole packs. An int picks one number of it, and a Pack picks a Real.
struct Vector {
    double* data;

    double& operator[](int index) const { return data[index]; }
    Real& operator[](Pack pack) const {
        return *reinterpret_cast<Real*>(data + pack.first + pack.further);
    }
    Vector from(int index) const { return {data + index}; }
};

struct Matrix {
    double* data;
    Count stride;

    Vector operator[](int row) const { return {data + row * stride}; }
    Real column(int index, Pack rows) const {
        return read_apart(&(*this)[rows.at()][index], stride);
    }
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

constexpr int kNone = -1;

}  // namespace fused
