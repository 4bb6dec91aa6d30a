// The team of a GPU: one thread block, whose members each work on one number at a time. For a tiny
// LP the block is a single warp. cpu/team.hpp says what each operation promises.
#pragma once

namespace fused {

using Number = double;
using Real = Number;
constexpr int kLanes = 1;

inline Real lane_numbers() { return 0; }
inline Real least_lane(Real a) { return a; }
inline void turn_square(Real (&)[1]) {}
inline bool any_less(Real a, Real b) { return a < b; }
inline Real reciprocal(Real a) { return 1 / a; }
inline Real rough_reciprocal(Real a) { return 1 / a; }

// The largest power of two that is at most a.
inline Real leading_power(Real a) {
    return __longlong_as_double(__double_as_longlong(a) & 0x7ff0000000000000);
}

inline Real read_some(const double* source, int count) { return count > 0 ? *source : 0; }
inline Real read_apart(const double* source, long long) { return *source; }
inline void write_some(double* target, int count, Real a) {
    if (count > 0) *target = a;
}

}  // namespace fused

#include "../simplex/prelude.hpp"

namespace fused {

constexpr int kWarpSize = 32;
constexpr unsigned kWholeWarp = 0xffffffff;

// The largest block whose threads may each have 255 registers, so that nothing need be spilled.
constexpr int kLargestTeam = 256;

// Where warps leave their results for each other, in shared memory. The two halves are used in
// turn, so one barrier serves both to publish a result and to retire the one before it.
struct Mailbox {
    double of_warp[2][kLargestTeam / kWarpSize];
};

// A member's share of a loop is an entry or two. Unrolling it would only swell the code, so the
// compiler is kept from counting its rounds.
template <class Index>
struct Share : Range<Index> {
    Share begin() const { return *this; }
    void operator++() {
        this->first += this->step;
        asm volatile("" : "+r"(this->first));
    }
};

inline int lane() { return threadIdx.x % kWarpSize; }
inline int warp() { return threadIdx.x / kWarpSize; }
inline int warps() { return blockDim.x / kWarpSize; }

struct Add {
    double operator()(double a, double b) const { return a + b; }
};
struct Least {
    double operator()(double a, double b) const { return smaller(a, b); }
};
struct Greatest {
    double operator()(double a, double b) const { return larger(a, b); }
};

// The first of each `width` neighbouring lanes gets the combination of them all.
template <class Combine>
inline double fold(double a, int width) {
    for (int distance = width / 2; distance > 0; distance /= 2) {
        a = Combine{}(a, __shfl_down_sync(kWholeWarp, a, distance));
    }
    return a;
}

// Shows every member what the first lane of each warp holds.
inline const double* post(double* mail, double a) {
    if (lane() == 0) mail[warp()] = a;
    __syncthreads();  // Every warp has posted, and has read the mailbox's other half.
    return mail;
}

// All members combine the same numbers in the same order, so not even a NaN can part them.
template <class Combine>
__noinline__ double reduce(double* mail, double a) {
    double result = post(mail, fold<Combine>(a, kWarpSize))[0];
#pragma unroll 1
    for (int other = 1; other < warps(); ++other) result = Combine{}(result, mail[other]);
    return result;
}

class Team {
public:
    // The host writes a Status to `stop` to end the launch early. Until then it holds kUnfinished.
    Team(Mailbox& mailbox, const volatile int* stop) : mailbox_(mailbox), stop_(stop) {}

    static constexpr Count padded(Count length) { return length; }

    // Odd, so that a column lies in as many banks of shared memory as a row does.
    static constexpr Count stride(Count length) { return length | 1; }

    static constexpr bool wants_transpose(Count, Count) { return false; }

    // Loops, with no barrier.

    Share<Pack> packs(int length) const { return {{member(), length, size()}}; }
    Share<int> each(int length) const { return {{member(), length, size()}}; }

    template <class Body>
    void tiles(int length, Body body) const {
        for (int first : each(length)) body(Tile<1>{first});
    }

    void expect(const double*, Count) const {}  // Other warps run while one waits for memory.

    // Barriers.

    void sync() const { __syncthreads(); }

    template <class Body>
    void once(Body body) const {
        sync();  // Everyone is done with what the body changes.
        if (member() == 0) body();
        sync();  // Everyone sees the change.
    }

    // Reductions.

    double sum(Real a) { return reduce<Add>(next_mail(), a); }
    double least(Real a) { return reduce<Least>(next_mail(), a); }
    double greatest(Real a) { return reduce<Greatest>(next_mail(), a); }

    // Of equal scores, the lowest index wins.
    int best(const Contest& contest) {
        const double score = greatest(contest.score);
        return score > 0 ? int(least(contest.score == score ? contest.first : kInfinity)) : kNone;
    }

    template <class Key, class... Each>
    int select(int length, int* indices, double limit, Key key, Each... carried) {
        int count = 0;
        for (int first = 0; first < length; first += size()) {
            const int index = first + member();
            const bool is_chosen = index < length && key(Pack{index}) <= limit;
            const unsigned chosen = __ballot_sync(kWholeWarp, is_chosen);
            const double* chosen_by = post(next_mail(), __popc(chosen));
            int place = count + __popc(chosen & ((1u << lane()) - 1));
#pragma unroll 1
            for (int other = 0; other < warps(); ++other) {
                if (other < warp()) place += int(chosen_by[other]);
                count += int(chosen_by[other]);
            }
            if (is_chosen) {
                indices[place] = index;
                ((carried.target[place] = carried.source[index]), ...);
            }
        }
        sync();  // The list is whole.
        return count;
    }

    // Neighbouring lanes share a row: a whole warp for a long one, a single lane for a short one.
    template <class Term>
    void sum_rows(int rows, int length, Vector sums, Term term) const {
        int shift = 0;
        while (1 << shift < kWarpSize && kTermsPerLane << shift < length) ++shift;
        const int sharing = 1 << shift, place = member() & (sharing - 1);
        sync();  // The terms come from other members' shares.
        for (int first = 0; first < rows; first += size() >> shift) {
            const int row = first + (member() >> shift);
            double total = 0;
            for (Pack pack : Share<Pack>{{place, row < rows ? length : 0, sharing}}) {
                total += term(row, pack);
            }
            total = fold<Add>(total, sharing);
            if (place == 0 && row < rows) sums[row] = total;
        }
        sync();  // The sums are whole.
    }

    Status interruption(Count work) {
        if ((unwatched_work_ += work) < kWorkBetweenLooks) return kUnfinished;
        unwatched_work_ = 0;
        // One member looks for all, since the flag may change between two looks.
        return Status(int(post(next_mail(), member() == 0 ? *stop_ : 0)[0]));
    }

    // The next number from a counter that all teams share.
    Count draw(unsigned long long* counter) {
        return Count(post(next_mail(), member() == 0 ? atomicAdd(counter, 1ull) : 0)[0]);
    }

private:
    // Fewer would spend longer on shuffles than on terms.
    static constexpr int kTermsPerLane = 16;

    // A millisecond or so. The flag is in the host's memory, and a look takes some microseconds.
    static constexpr Count kWorkBetweenLooks = 1'000'000;

    static int member() { return threadIdx.x; }
    static int size() { return blockDim.x; }

    double* next_mail() { return mailbox_.of_warp[turn_ ^= 1]; }

    Mailbox& mailbox_;
    const volatile int* stop_;
    int turn_ = 0;
    Count unwatched_work_ = 0;
};

}  // namespace fused
