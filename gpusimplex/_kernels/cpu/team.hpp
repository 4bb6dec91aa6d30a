// The team of the CPU: one core, whose only member works on a vector register at a time.
//
// This is also the reference for what the fused engine asks of any team. All members run the same
// code with the same scalars, and share out the loops. `packs` and `each` give an index to the same
// member every time, and `tiles` sees what they wrote. Otherwise, what one member wrote another may
// read only after a barrier.
//
// Include cpu/lanes.hpp or cpu/single_lanes.hpp first, to choose the precision.
#pragma once

#include "shuffles.hpp"
#include "watch.hpp"
#include "../simplex/batch.hpp"
#include "../simplex/prelude.hpp"

#if defined(__SANITIZE_ADDRESS__)
extern "C" void __asan_poison_memory_region(const volatile void*, decltype(sizeof 0));
#endif

namespace fused {

// A team's workspace, which is one block, or two if the matrix lies apart. With none, it measures.
struct Arena {
    Number* first;
    bool is_matrix_apart = false;
    Number* matrix = nullptr;
    Count length = 0, matrix_length = 0;

    static int room(Tier, int length) { return length; }  // For a vector.

    Number* take(Tier tier, Count wanted) {
        const bool is_apart = is_matrix_apart && tier == kMatrixTier;
        Number* const block = is_apart ? matrix : first;
        Count& end = is_apart ? matrix_length : length;
        Number* const taken = block ? block + end : nullptr;
        end += wanted;
#if defined(__SANITIZE_ADDRESS__)  // Or the sanitizer would not tell one vector from the next.
        if (block) __asan_poison_memory_region(block + end, 64);
        end += 64 / sizeof(Number);
#endif
        return taken;
    }
};

class Team {
public:
    // How many rows of a matrix a member should read before it uses one. A core looks ahead itself.
    static constexpr int kRowsAtOnce = 1, kRowsInAPass = 1;

    // If not, the code that only hundreds of columns would repay is left out.
    static constexpr bool kTakesWideLps = true;

    explicit Team(Watch& watch) : watch_(watch) {}

    // The length that a vector is stored at. `sum_rows` writes four numbers at a time.
    static constexpr int padded(int length) {
        constexpr int multiple = kLanes < 4 ? 4 : kLanes;
        return (length + multiple - 1) / multiple * multiple;
    }

    // The distance between a matrix's rows. At a power of two, a column would share one cache set.
    static constexpr int stride(int length) {
        return length % (8 * kLine) ? length : length + kLine;
    }

    // A column takes a load for each entry, so a second copy pays, if it stays in the cache and
    // the pivots will come to most columns.
    static constexpr bool wants_transpose(Count rows, Count columns) {
        return rows * columns <= kMostTransposed && columns <= 4 * rows;
    }

    // Loops, with no barrier.

    Range<Pack> packs(int length) const { return {0, length, kLanes}; }
    Range<int> each(int length) const { return {0, length, 1}; }
    Range<int> each_of_many(int length) const { return each(length); }  // More than the variables.

    template <class Body>
    void tiles(int length, Body body) const {
        int first = 0;
        for (; length - first > kTilePacks * kLanes; first += kTilePacks * kLanes) {
            body(Tile<kTilePacks>{first});
        }
        last_tile<kTilePacks>(first, length - first, body);
    }

    // A hint that these numbers will be read soon. The first come at once, and the rest of the last
    // array to be named a little with each pivot.
    void expect(const double* numbers, Count count) {
        expected_ = numbers;
        unfetched_ = count < kMostExpected ? count : kMostExpected;
        fetch_some();
    }

    // Marks where a batch of rows has been asked for, and none of them used.
    static void issue_loads() {}

    // Barriers.

    void sync() const {}

    // One member runs the body, with a barrier on either side.
    template <class Body>
    void once(Body body) const {
        body();
    }

    // Reductions. Each gives all members the same result, and ends in a barrier.

    Number sum(Real a) const { return sum_of_lanes(a); }
    bool any(Mask holds) const { return lanes_at_most(all(1), holds ? all(1) : all(0)); }
    Number least(Real a) const { return least_lane(a)[0]; }
    Number greatest(Real a) const {
        return across_lanes(a, [](Real b, Real c) { return larger(b, c); })[0];
    }

    // The index that won, or kNone if no score was positive.
    int best(const Contest& contest) const {
        Number score = greatest(contest.score);
        if (!(score > 0)) return kNone;
        int lane = __builtin_ctz(lanes_at_most(all(score), contest.score));
        return int(contest.first[lane]) + lane;
    }

    // List the indices at which key(pack) is at most `limit`, and count them. Each
    // `Carried` vector's entries there are listed too. The lists need room for `length`, padded.
    template <class Key, class... Each>
    int select(int length, int* indices, Number limit, Key key, Each... carried) const {
        int count = 0, first = 0;
#if defined(__AVX512F__)
        if (length <= kMostCompressed) {
            for (Pack pack : packs(length)) {
                const unsigned chosen = lanes_at_most(key(pack), all(limit));
                write_chosen_indices(indices + count, chosen, pack.first);
                (write_chosen(&carried.target[count], chosen, carried.source[pack]), ...);
                count += __builtin_popcount(chosen);
            }
            return count;
        }
#endif
        auto look_through = [&](int size) {
            unsigned long long chosen = 0;
            for (int lane = 0; lane < size; lane += kLanes) {
                chosen |= 1ull * lanes_at_most(key(Pack{first, lane}), all(limit)) << lane;
            }
            for (; chosen; chosen &= chosen - 1) indices[count++] = first + __builtin_ctzll(chosen);
        };
        for (; length - first > 64; first += 64) look_through(64);  // Unrolled, as it is constant.
        look_through(length - first);
        for (int k = 0; k < count; ++k) ((carried.target[k] = carried.source[indices[k]]), ...);
        return count;
    }

    // sums[row] is the sum of term(row, pack) along the row, and 0 from `rows` to padded(rows).
    template <class Term>
    void sum_rows(int rows, int length, Vector sums, Term term) const {
        // Backwards, since the pass before this one has left its last rows in the cache.
        for (int first = (rows - 1) & ~3; first >= 0; first -= 4) {
            Real partial[4] = {};
            int four[4];  // Repeating the last row is quicker than a loop for the remainder.
            for (int k = 0; k < 4; ++k) four[k] = first + k < rows ? first + k : rows - 1;
            for (Pack pack : packs(length)) {
                for (int k = 0; k < 4; ++k) partial[k] += term(four[k], pack);
            }
            write_four_sums(&sums[first], partial);
        }
        if (int first = rows / kLanes * kLanes; first < rows) {
            Pack last{first};
            sums[last] = lane_numbers() < all(rows - first) ? sums[last] : all(0);
        }
        if (kLanes == 2 && padded(rows) - rows >= 2) sums[Pack{int(padded(rows)) - 2}] = all(0);
    }

    // Why to stop, or kUnfinished, after about `work` more multiplications. All members agree.
    Status interruption(Count work) {
        fetch_some();
        if ((unwatched_work_ += work) < kWorkBetweenLooks) return kUnfinished;
        unwatched_work_ = 0;
        return watch_.look();
    }

private:
    static constexpr Count kLine = 64 / sizeof(Number);  // Of the cache.

    // The update of the inverse holds two registers for each pack of a tile.
    static constexpr int kTilePacks = sizeof(Real) == 64 ? 8 : 6;

    // In a longer vector the chosen are few, and a branch for each is quicker than none at all.
    static constexpr int kMostCompressed = 32 * kLanes;

    static constexpr Count kMostTransposed = 256 * 1024 / sizeof(Number);

    // More at once would stall the core, and more in all would crowd out the LP at hand.
    static constexpr Count kFetchedAtOnce = 96, kMostExpected = 1 << 15;

    // Well under a millisecond, and far longer than reading the clock.
    static constexpr Count kWorkBetweenLooks = 1'000'000;

    template <int kPacks, class Body>
    static void last_tile(int first, int length, Body& body) {
        if (length > (kPacks - 1) * kLanes) body(Tile<kPacks>{first});
        else if constexpr (kPacks > 1) last_tile<kPacks - 1>(first, length, body);
    }

    void fetch_some() {
        const Count count = unfetched_ < kFetchedAtOnce ? unfetched_ : kFetchedAtOnce;
        for (Count at = 0; at < count; at += 8) __builtin_prefetch(expected_ + at, 0, 2);
        expected_ += count;
        unfetched_ -= count;
    }

    const double* expected_ = nullptr;
    Count unfetched_ = 0;
    Watch& watch_;
    Count unwatched_work_ = 0;
};

// The lengths of a team's workspace.
template <class Lp>
inline Arena measure(const Batch& batch, bool is_matrix_apart = false) {
    Watch watch;
    Team team(watch);
    Arena arena{nullptr, is_matrix_apart};
    const Lp lp(team, batch, arena);
    return arena;
}

}  // namespace fused
