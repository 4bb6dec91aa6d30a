// The team of a GPU: one thread block, whose members each work on one number at a time.
// cpu/team.hpp says what each operation promises.
//
// A build is for one size class of _fused/cuda/shapes.py, which defines:
//
//     WARP_VARIABLES  the most variables of an LP, if the block is a single warp; else 0
//     SHARED_TIERS    how many tiers of the workspace lie in shared memory
//     DRAFTS          1 if the pivots are made in single precision, which then has that memory
#pragma once

#include "lanes.hpp"
#include "../simplex/prelude.hpp"

namespace fused {

constexpr bool kIsWarp = WARP_VARIABLES > 0;
constexpr bool kIsOneRound = WARP_VARIABLES == kWarpSize;  // Every loop is then a plain `if`.
constexpr int kLargestTeam = kIsWarp ? kWarpSize : 256;
// On a multiprocessor. That leaves each thread 128 registers, or 168 for a warp that reads its rows
// from global memory: its shared memory seldom lets more than a dozen fit anyway.
constexpr int kLeastTeams = kIsWarp && SHARED_TIERS < kTiers ? 12 : 512 / kLargestTeam;

constexpr int kSharedTiers = kIsDraft == DRAFTS ? SHARED_TIERS : 0;

// A tile is as wide as the widest load, which is 16 bytes. An LP so small that its matrix is in
// shared memory would leave most members without one.
constexpr int kTile = kSharedTiers == kTiers ? 1 : 16 / sizeof(Number);

// A team's workspace. Which memory a tier is in is known to the compiler, so that a vector in shared
// memory is reached by a shared-memory instruction and a 32-bit address.
class Arena {
public:
    Arena(Number* own, Number* matrix) : own_(own), matrix_(matrix) {}

    // For a vector. What is not used of global memory costs no cache, and with one length for all,
    // their distances are constants of the instructions and take no registers.
    static int room(Tier tier, int length) {
        if (kIsOneRound) return kWarpSize;
        return kIsWarp && tier >= kSharedTiers ? WARP_VARIABLES + 16 : length;
    }

    Number* take(Tier tier, Count length) {
        extern __shared__ __align__(16) char shared[];
        Number* const first = tier < kSharedTiers ? (Number*)shared + advance(shared_length, length)
                              : tier == kMatrixTier ? matrix_ + advance(matrix_length, length)
                                                    : own_ + advance(own_length, length);
        return static_cast<Number*>(__builtin_assume_aligned(first, kTile * sizeof(Number)));
    }

    int shared_length = 0;
    Count own_length = 0, matrix_length = 0;

private:
    template <class Length>
    static Length advance(Length& end, Count length) {
        end += Length(length);
        return end - Length(length);
    }

    Number *own_, *matrix_;
};

// A member's share of a loop is a few entries. Unrolling it would only swell the code, so the
// compiler is kept from counting its rounds.
template <class Index, bool kOnce = kIsOneRound>
struct Share : Range<Index> {
    Share begin() const { return *this; }
    Index operator*() const {
        if (!kOnce) asm volatile(".pragma \"nounroll\";");
        return Index{this->first};
    }
    void operator++() {
        this->first = kOnce ? this->limit : this->first + this->step;
        if (!kOnce) asm volatile("" : "+r"(this->first));
    }
};

// A `Tile` that is read and written with one instruction.
struct WideTile {
    static constexpr int size = kTile;
    int first;

    WidePack<kTile> operator[](int index) const { return {{first, index}}; }
    void write(Row row, const Real (&entries)[kTile]) const {
        Wide<kTile> whole;
        for (int k = 0; k < kTile; ++k) whole.packs[k] = entries[k];
        reinterpret_cast<Wide<kTile>&>(row[first]) = whole;
    }
};

class Team {
public:
    // A thread runs its instructions in order, so it must ask for several rows before it uses one.
    // The passes of a pivot take the most that the registers hold, if they are in a draft.
    static constexpr int kRowsAtOnce = 4, kRowsInAPass = kIsWarp && kIsDraft ? 8 : 4;

    static constexpr bool kTakesWideLps = !kIsWarp;

    // `own` and `matrix` are global memory for the Arena. The host writes a Status to `stop` to end
    // the launch early. Until then it holds kUnfinished.
    Team(Number* own, Number* matrix, const volatile int* stop)
        : own_(own), matrix_(matrix), stop_(stop) {}

    Arena arena() const { return {in_global_memory(own_), in_global_memory(matrix_)}; }

    static constexpr int padded(int length) { return (length + kTile - 1) & -kTile; }

    // An odd number of tiles, so that a column lies in many banks of shared memory.
    static constexpr int stride(int length) { return length | kTile; }

    static constexpr bool wants_transpose(Count, Count) { return false; }

    // Loops.

    Share<Pack> packs(int length) const { return {{member(), length, size()}}; }
    Share<int> each(int length) const { return {{member(), length, size()}}; }
    Share<int, false> each_of_many(int length) const { return {{member(), length, size()}}; }

    template <class Body>
    void tiles(int length, Body body) const {
        if (kTile > 1) sync();  // A tile is several members' packs.
        for (int tile : each(unsigned(length) / kTile)) body(WideTile{tile * kTile});
    }

    void expect(const double*, Count) const {}  // Other warps run while one waits for memory.

    // Short of registers, the compiler puts each load next to its use, and a thread then waits for
    // memory once for each. It moves no load past this, which only counts an event for a profiler.
    static void issue_loads() {
        if (kTile > 1) asm volatile("pmevent 0;" ::: "memory");
    }

    // Barriers.

    void sync() const {
        if (kIsWarp) __syncwarp();
        else __syncthreads();
    }

    template <class Body>
    void once(Body body) const {
        sync();  // Everyone is done with what the body changes.
        if (member() == 0) body();
        sync();  // Everyone sees the change.
    }

    // Reductions. Each warp reduces its own part, and then every warp reduces those results.

    Number sum(Real a) {
        return reduce(a, Number(0), [](Number b) { return warp_sum(b); });
    }
    bool any(bool holds) {
        if (kIsWarp) sync();  // As every reduction promises. A block votes too: see `agreed`.
        return __ballot_sync(kWholeWarp, kIsWarp ? holds : __syncthreads_or(holds));
    }
    Number least(Real a) { return -greatest(-a); }
    Number greatest(Real a) {
        return reduce(a, -kInfinity, [](Number b) { return warp_greatest(b); });
    }

    // Of equal scores, the lowest index wins.
    int best(const Contest& contest) {
        const Contest winner = reduce(contest, Contest{}, [](Contest own) {
            const Number score = warp_greatest(own.score);
            return Contest{score, ~warp_greatest(own.score == score ? ~own.first : kLeastWhole)};
        });
        return winner.score > 0 ? winner.first : kNone;
    }

    template <class Key, class... Each>
    int select(int length, int* indices, Number limit, Key key, Each... carried) {
        auto is_chosen = [&](int index) { return index < length && key(Pack{index}) <= limit; };
        auto list = [&](int place, int index) {
            indices[place] = index;
            ((carried.target[place] = carried.source[index]), ...);
        };
        sync();  // The last list has been read.
        const int count = kIsWarp ? list_by_votes(length, is_chosen, list)
                                  : list_by_marks(length, is_chosen, list);
        sync();  // The list is whole.
        return count;
    }

    // Neighbouring lanes share a row: a whole warp for a long one, a single lane for a short one.
    template <class Term>
    void sum_rows(int rows, int length, Vector sums, Term term) const {
        const int tiles = unsigned(length) / kTile;
        const int shift = min(5, 32 - __clz(max(0, tiles - 1) / kTilesPerLane));
        const int sharing = 1 << shift, place = member() & (sharing - 1);
        sync();  // The terms come from other members' shares.
        ROLLED for (int first = 0; first < padded(rows); first += size() >> shift) {
            const int row = first + (member() >> shift);
            Number total = 0;
            ROLLED for (int next = row < rows ? place : tiles; next < tiles;) {
                // Past the end it reads the last tile again, so that no load waits on a branch.
                Number terms[kRowsAtOnce][kTile];
                for (int k = 0; k < kRowsAtOnce; ++k) {
                    const WideTile tile{min(next + k * sharing, tiles - 1) * kTile};
                    for (int entry = 0; entry < kTile; ++entry) terms[k][entry] = term(row, tile[entry]);
                }
                issue_loads();
                for (int k = 0; k < kRowsAtOnce; ++k, next += sharing) {
                    Number sum = total;
                    for (Number addend : terms[k]) sum += addend;
                    total = next < tiles ? sum : total;
                }
            }
            total = sum_of_lanes(total, sharing);
            if (place == 0 && row < padded(rows)) sums[row] = total;
        }
        sync();  // The sums are whole.
    }

    Status interruption(Count work) {
        if ((unwatched_work_ += work) < kWorkBetweenLooks) return kUnfinished;
        unwatched_work_ = 0;
        // One member looks for all, since the flag may change between two looks.
        return Status(whole_sum(member() == 0 ? *stop_ : 0));
    }

    // The next number from a counter that all teams share.
    int draw(int* counter) { return whole_sum(member() == 0 ? atomicAdd(counter, 1) : 0); }

private:
    static constexpr int kLeastWhole = -0x7fffffff - 1;

    // Fewer would spend longer on shuffles than on terms.
    static constexpr int kTilesPerLane = kTile == 1 ? 16 : 8;

    // A millisecond or so. The flag is in the host's memory, and a look takes some microseconds.
    static constexpr Count kWorkBetweenLooks = 1'000'000;

    static int member() { return threadIdx.x; }
    static int size() { return kIsWarp ? kWarpSize : blockDim.x; }
    static int warp() { return member() / unsigned(kWarpSize); }
    static int warps() { return size() / unsigned(kWarpSize); }

    static Number* in_global_memory(Number* first) {
        __builtin_assume(__isGlobal(first));
        return first;
    }

    // The mailbox's two halves are used in turn, so one barrier serves both to publish a result and
    // to retire the one before it.
    void* next_mail() {
        __shared__ double mailbox[2][2 * kLargestTeam / kWarpSize];
        return mailbox[turn_ ^= 1];
    }

    // Gives lane k what warp k holds, and the other lanes `absent`.
    template <class Value>
    Value of_each_warp(Value own, Value absent) {
        Value* const mail = static_cast<Value*>(next_mail());
        if (lane() == 0) mail[warp()] = own;
        sync();  // Every warp has posted, and has read the other half.
        return lane() < warps() ? mail[lane()] : absent;
    }

    template <class Value, class AcrossWarp>
    Value reduce(Value own, Value neutral, AcrossWarp across_warp) {
        if constexpr (!kIsWarp) return across_warp(of_each_warp(across_warp(own), neutral));
        sync();  // As every reduction promises.
        return across_warp(own);
    }

    int whole_sum(int own) {
        return reduce(own, 0, [](int a) { return warp_sum(a); });
    }

    template <class IsChosen, class List>
    int list_by_votes(int length, IsChosen is_chosen, List list) {
        int count = 0;
        for (int first : Share<int>{{0, length, kWarpSize}}) {
            const bool vote = is_chosen(first + lane());
            const unsigned votes = __ballot_sync(kWholeWarp, vote);
            if (vote) list(count + __popc(votes & ((1u << lane()) - 1)), first + lane());
            count += __popc(votes);
        }
        return count;
    }

    // A vote across warps takes a barrier. So each member first marks up to 32 choices in a word,
    // and then lists them after those of the members before it.
    template <class IsChosen, class List>
    int list_by_marks(int length, IsChosen is_chosen, List list) {
        int count = 0;
        for (int first : Share<int>{{0, length, 32 * size()}}) {
            unsigned marks = 0, mark = 1;
            for (int index : each(min(length - first, 32 * size()))) {
                if (is_chosen(first + index)) marks |= mark;
                mark <<= 1;
            }
            const int own = __popc(marks), of_warp = of_each_warp(warp_sum(own), 0);
            int place = count + warp_sum(lane() < warp() ? of_warp : 0) + warp_running_sum(own) - own;
            for (; marks; marks &= marks - 1) {
                list(place++, first + member() + (__ffs(marks) - 1) * size());
            }
            count += warp_sum(of_warp);
        }
        return count;
    }

    Number *own_, *matrix_;
    const volatile int* stop_;
    Count unwatched_work_ = 0;
    int turn_ = 0;
};

}  // namespace fused
