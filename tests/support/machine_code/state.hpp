// What the interpreter is given, and what it keeps for a block. The structs down to Launch are
// mirrored in decoding.py and interpreter.py.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <list>
#include <stdexcept>
#include <string_view>
#include <unordered_map>
#include <vector>

using u8 = std::uint8_t;
using i32 = std::int32_t;
using u32 = std::uint32_t;
using i64 = std::int64_t;
using u64 = std::uint64_t;
using Mask = u32;  // A bit for each lane.
using Fault = std::runtime_error;

constexpr int kLanes = 32;
constexpr Mask kAllLanes = ~0u;
constexpr int kInstructionBytes = 16;

// One file holds all kinds of register. The zero register is four wide, as an operand may be.
constexpr int kZero = 255, kFirstUniform = 259, kFirstSpecial = 323, kRegisters = 335;
constexpr int kTrue = 7, kFirstUniformPredicate = 8;
constexpr int kScoreboards = 6;

template <class T>
using Lanes = std::array<T, kLanes>;

// The modifiers that change what an instruction does. A name that is not here does not compile.
constexpr std::string_view kModifiers[] = {
    "32",  "64",  "128", "U8",   "S8",  "U16", "S16",   "U32",   "S32",  "U64", "S64", "F64",
    "X",   "EX",  "HI",  "SX32", "L",   "W",   "SH",    "AND",   "OR",   "XOR", "MIN", "MAX",
    "ADD", "SUM", "ALL", "EQ",   "UP",  "DOWN", "BFLY", "FTZ",   "SAT",  "NAN", "BF",  "POPC",
    "RM",  "RP",  "RZ",  "TRUNC", "FLOOR", "CEIL", "M2", "M4",   "M8",   "D2",  "D4",  "D8",
    "B1",  "B2",  "B3",  "EXCH"};
static_assert(std::size(kModifiers) <= 64);

struct Modifier {
    u64 bit = 1;
    consteval Modifier(const char* name) {
        for (int place = 0; kModifiers[place] != name; ++place) bit <<= 1;
    }
};

struct Operand {
    enum Kind : i32 { kRegister, kImmediate, kConstant, kPredicate, kAddress, kBarrier } kind;
    i32 index;    // Of a register, a predicate or a barrier.
    i32 uniform;  // The uniform register in an address.
    i32 bank;     // Of a constant.
    i32 shift;    // An address's register is shifted left, and any other right.
    bool negated, absolute, inverted, is_pair;
    i64 value;  // An immediate, or an offset.
};

struct Step;

struct Instruction {
    char mnemonic[48];
    Operand guard, operands[8];
    i32 operand_count;
    i32 stall, write_scoreboard, read_scoreboard, waits;  // The compiler's own schedule.
    bool is_fp64, is_in_pivot_loop;

    // Filled in when it is first run.
    i32 relations;  // Those for which a comparison holds.
    u64 modifiers;
    void (*execute)(Step&);

    bool has(Modifier modifier) const { return modifiers & modifier.bit; }
};

// In cycles. devices.py says what each is.
struct Latencies {
    i32 shared, cached, uncached, fp64, fp64_interval, shuffle, other, store, read, branch, barrier;
};

struct Region {
    u64 begin, end;
    bool read, written;
};

// For one instruction, inside or outside the pivot loop.
struct Tally {
    i64 issued, lanes, local, misses;
    i64 cycles;  // Only those of the warp that was last at the next barrier.
};

struct Launch {
    Instruction* code;
    Tally (*tallies)[2];
    u8* banks[5];
    i64 bank_bytes[5];
    Region* regions;
    i32 region_count;
    u32 block_shape[3], block_index[3];
    i32 shared_bytes, local_bytes, cache_lines;
    bool undoes_last_atomic;
    Latencies latencies;

    i64 cycles;
    i32 fault_place;
    char fault[128];
};

// Lanes of one warp that are at the same instruction.
struct Path {
    enum State { kRunning, kConverging, kSyncingWarp, kAtBarrier };

    Mask lanes;
    int next = 0;
    State state = kRunning;
    u32 awaited = 0;       // A convergence barrier's number, or the lanes to sync with.
    int loop_return = -1;  // During a call that the pivot loop made, where it returns to.
};

struct Warp {
    alignas(64) Lanes<u32> registers[kRegisters];
    Mask predicates[2 * kFirstUniformPredicate] = {};
    Mask convergence_barriers[16] = {};
    std::vector<u8> local;
    std::vector<Path> paths;

    int number;
    i64 time = 0, fp64_free = 0, scoreboards[kScoreboards] = {};
    std::vector<std::pair<Tally*, i64>> spent;  // Cycles since the last barrier.
};

// The block's share of L1: lines of 128 bytes, of which the least recently used goes first.
class Cache {
public:
    explicit Cache(std::size_t lines) : capacity_(lines) {}

    bool misses(u64 line) {
        if (const auto found = places_.find(line); found != places_.end()) {
            lines_.splice(lines_.begin(), lines_, found->second);
            return false;
        }
        places_[line] = lines_.insert(lines_.begin(), line);
        if (lines_.size() > capacity_) {
            places_.erase(lines_.back());
            lines_.pop_back();
        }
        return true;
    }

private:
    std::size_t capacity_;
    std::list<u64> lines_;
    std::unordered_map<u64, std::list<u64>::iterator> places_;
};

struct Block {
    Launch& launch;
    Cache cache;
    std::vector<u8> shared;
    Region* last_region = nullptr;

    // The threads at a barrier that reduces, and the last such barrier's result.
    struct Votes {
        u32 ayes = 0;
        bool is_unanimous = true, needs_all = false;
    } votes, counted;

    struct {
        u8* place = nullptr;
        u64 before = 0;
        int bytes = 0;
    } last_atomic;
};
