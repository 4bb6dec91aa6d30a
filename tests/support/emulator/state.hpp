// The threads, warps and blocks of the launch that is running.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <map>
#include <vector>

#include "fiber.hpp"
#include "runtime.hpp"

namespace emulator {

enum class Order : int { forward, reverse, shuffled };

// One allocation. The launch notes whether it was read and whether it was written.
struct Region {
    std::uintptr_t begin, end;
    int read, written;

    bool holds(std::uintptr_t address, std::size_t bytes) const {
        return address >= begin && address <= end && bytes <= end - address;
    }
};

// The instruction behind a fault, and for a race the one that came before it.
using Culprits = std::pair<const void*, const void*>;
constexpr int most_culprits = 16;

// Mirrored in kernel.py.
struct Launch {
    void (*run_thread)(void**);
    void** arguments;
    Region* regions;
    int region_count;
    dim3 grid, block;
    int shared_bytes;
    Order order;
    char fault[512];  // The first, since later ones may only follow from it.
    int culprit_count;
    Culprits culprits[most_culprits];
};

// Where a thread waits. One line of a team's header serves many barriers, which only the calling
// instruction and the depth of the stack tell apart.
struct Arrival {
    Site site;
    const void* code;
    std::uintptr_t depth;
};

// A barrier that threads are gathering at. `passed` is the clock when the last that orders memory
// opened: every access stamped earlier is visible to all of its threads.
struct Gate {
    int waiting = 0;
    Arrival first{};
    std::uint32_t passed = 0;
};

struct Thread;

struct Warp : Gate {
    Thread* threads;
    int size;
    unsigned rounds = 0;
    // Two sets in turn, since a fast lane offers its next value before a slow one has read this.
    unsigned long long offered[2][warp_size];
};

struct Block : Gate {
    Thread* threads;
    int size;
    dim3 index;
    int votes = 0, votes_counted = 0;
    std::vector<Warp> warps;
    Region dynamic_shared;
    std::map<int, Region> static_shared;
    std::vector<std::vector<std::uint64_t>> storage;
};

// A thread's number is its block's, then its own in the last ten bits.
constexpr int thread_bits = 10;

struct Thread {
    Fiber fiber;
    Region stack;
    Block* block;
    Warp* warp;
    std::uint32_t number;
    dim3 index;
};

inline Launch* launch;
inline Thread* running;
inline Fiber scheduler;
inline std::uint32_t clock = 1;  // Goes up as barriers open and launches start.
inline std::uint32_t launched_at;

inline int block_of(std::uint32_t number) { return number >> thread_bits; }
inline int thread_of(std::uint32_t number) { return number & ((1 << thread_bits) - 1); }

template <class... Values>
void report(Culprits culprits, const char* format, Values... values) {
    if (!launch->fault[0]) std::snprintf(launch->fault, sizeof launch->fault, format, values...);
    Culprits* const end = launch->culprits + launch->culprit_count;
    if (launch->culprit_count < most_culprits && std::find(launch->culprits, end, culprits) == end)
        launch->culprits[launch->culprit_count++] = culprits;
}

// Ends the launch. The fibers are simply left behind, as kernels own nothing.
template <class... Values>
[[noreturn]] void fail(Culprits culprits, const char* format, Values... values) {
    report(culprits, format, values...);
    running->fiber.switch_to(scheduler);
    __builtin_unreachable();
}

}  // namespace emulator
