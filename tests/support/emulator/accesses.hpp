// Every load and store of a kernel, checked for its bounds, its alignment and races.
//
// Kernels are compiled with -fsanitize=thread but linked with this file in place of the sanitizer,
// so the compiler calls us before each access. Two accesses to one address race if they come from
// different threads, one is a write, and no barrier of both lies between them. That holds or not
// whatever order the threads ran in, so one run finds a race that would bite one time in a million.
#pragma once

#include <dlfcn.h>

#include "state.hpp"

namespace emulator {

// How far apart the threads behind a stamp are. Many may read an address between two barriers.
enum Spread : std::uint32_t { one_thread, one_warp, one_block, several_blocks };

struct Stamp {
    std::uint32_t clock;
    std::uint32_t thread : 30;
    Spread spread : 2;
    const void* code;
};

struct History {
    std::uintptr_t address;
    Stamp write, read;
};

// Addresses that share an entry evict each other, which may hide a race but cannot invent one.
constexpr std::size_t history_size = 1 << 17;
inline History histories[history_size];

// Each instruction nearly always touches the region that it touched last.
constexpr std::size_t hint_count = 1 << 12;
inline Region* hints[hint_count];

inline Spread spread_from(const Stamp& stamp) {
    const std::uint32_t differing = stamp.thread ^ running->number;
    const Spread apart = differing == 0             ? one_thread
                         : differing < warp_size    ? one_warp
                         : block_of(differing) == 0 ? one_block
                                                    : several_blocks;
    return apart > stamp.spread ? apart : stamp.spread;
}

inline bool happened_before(const Stamp& stamp) {
    if (stamp.clock < launched_at) return true;
    switch (spread_from(stamp)) {
        case one_thread: return true;
        case one_warp: return stamp.clock < running->warp->passed;
        case one_block: return stamp.clock < running->block->passed;
        default: return false;
    }
}

// The launch goes on, so that one run shows every barrier that is missing.
[[gnu::noinline]] inline void report_race(const char* verb, const char* earlier_verb,
                                          const Stamp& earlier, const void* code) {
    report({code, earlier.code},
           "race: thread %d of block %d %s what thread %d of block %d %s, with no barrier between",
           thread_of(running->number), block_of(running->number), verb, thread_of(earlier.thread),
           block_of(earlier.thread), earlier_verb);
}

inline void check_order(std::uintptr_t address, bool writes, const void* code) {
    History& history = histories[(address / 8 + address % 8 * 16411) % history_size];
    if (history.address != address) history = {address, {}, {}};
    if (!happened_before(history.write))
        report_race(writes ? "writes" : "reads", "wrote", history.write, code);
    const bool read_is_past = happened_before(history.read);
    if (writes) {
        if (!read_is_past) report_race("writes", "read", history.read, code);
        history.write = {clock, running->number, one_thread, code};
    } else if (read_is_past) {
        history.read = {clock, running->number, one_thread, code};
    } else {
        history.read.spread = spread_from(history.read);
        history.read.clock = clock;
    }
}

inline Region* find_region(std::uintptr_t address, std::size_t bytes, const void* code) {
    Block& block = *running->block;
    if (block.dynamic_shared.holds(address, bytes)) return &block.dynamic_shared;
    Region*& hint = hints[reinterpret_cast<std::uintptr_t>(code) / 4 % hint_count];
    Region* const end = launch->regions + launch->region_count;
    if (hint >= launch->regions && hint < end && hint->holds(address, bytes)) return hint;
    for (auto& [declaration, region] : block.static_shared)
        if (region.holds(address, bytes)) return &region;
    for (hint = launch->regions; hint < end; ++hint)
        if (hint->holds(address, bytes)) return hint;
    return nullptr;
}

inline bool is_kernel_constant(const void* address) {
    Dl_info found, kernel;
    dladdr(reinterpret_cast<void*>(launch->run_thread), &kernel);
    return dladdr(address, &found) && found.dli_fbase == kernel.dli_fbase;
}

// Returns the region that holds the address, or null if no other thread can change it.
inline Region* check_place(const void* pointer, std::size_t bytes, std::size_t alignment,
                           bool writes, const void* code) {
    const auto address = reinterpret_cast<std::uintptr_t>(pointer);
    if (running->stack.holds(address, bytes)) return nullptr;
    Region* region = find_region(address, bytes, code);
    if (!region && !writes && is_kernel_constant(pointer)) return nullptr;
    if (!region || address % alignment) {
        fail({code, nullptr}, "%s: thread %d of block %d %s %zu bytes at %p",
             region ? "misaligned" : "out of bounds", thread_of(running->number),
             block_of(running->number), writes ? "writes" : "reads", bytes, pointer);
    }
    return region;
}

inline void check_access(const void* pointer, std::size_t bytes, std::size_t alignment, bool writes,
                         const void* code) {
    Region* region = check_place(pointer, bytes, alignment, writes, code);
    if (!region) return;
    (writes ? region->written : region->read) = 1;
    for (std::size_t offset = 0; offset < bytes; offset += 8)
        check_order(reinterpret_cast<std::uintptr_t>(pointer) + offset, writes, code);
}

}  // namespace emulator

#define CALLER __builtin_return_address(0)

#define HOOK(name, check, bytes, alignment, writes, ...)                                 \
    extern "C" [[gnu::flatten]] void __tsan_##name(const void* address, ##__VA_ARGS__) { \
        emulator::check(address, bytes, alignment, writes, CALLER);                      \
    }
// Volatile marks a flag that is meant to change under its readers.
#define HOOKS(bytes, alignment)                                      \
    HOOK(read##bytes, check_access, bytes, alignment, false)         \
    HOOK(write##bytes, check_access, bytes, alignment, true)         \
    HOOK(volatile_read##bytes, check_place, bytes, alignment, false) \
    HOOK(volatile_write##bytes, check_place, bytes, alignment, true)

#pragma GCC visibility push(default)
HOOKS(1, 1)
HOOKS(2, 2)
HOOKS(4, 4)
HOOKS(8, 8)
HOOKS(16, 8)
HOOK(read_range, check_access, bytes, 1, false, std::size_t bytes)
HOOK(write_range, check_access, bytes, 1, true, std::size_t bytes)
extern "C" void __tsan_init() {}
#pragma GCC visibility pop
