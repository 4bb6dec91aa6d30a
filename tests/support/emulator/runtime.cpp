// Runs a CUDA launch on one CPU thread, with a fiber for each CUDA thread.
//
// The schedule is as uneven as CUDA allows. A thread runs until it must wait, and a warp runs on
// until its block must, so that whatever counts on threads keeping step goes wrong.
#include <algorithm>
#include <deque>
#include <memory>
#include <numeric>
#include <random>
#include <utility>

#include "accesses.hpp"
#include "state.hpp"

namespace emulator {
namespace {

constexpr int resident_blocks = 3;  // Enough for blocks to interleave, and for some to come later.
constexpr int most_threads = resident_blocks << thread_bits;
// No multiple of a page, or the tops of all stacks would fall into one set of the cache.
constexpr std::size_t stack_bytes = (64 << 10) + 5 * 64;
// A NaN in either precision, and far out of bounds as an index of any width.
constexpr std::uint64_t garbage = 0x7ff7a5a5'7fda5a5a;

Thread threads[most_threads];
const std::unique_ptr<char[]> stacks(new char[most_threads * stack_bytes]);
std::deque<Thread*> ready;
std::minstd_rand generator;
std::vector<std::vector<std::uint64_t>> retired_shared;

dim3 unravel(std::uint64_t number, dim3 shape) {
    return {unsigned(number % shape.x), unsigned(number / shape.x % shape.y),
            unsigned(number / shape.x / shape.y)};
}

template <class Iterator>
void arrange(Iterator first, Iterator last) {
    if (launch->order == Order::reverse) std::reverse(first, last);
    if (launch->order == Order::shuffled) std::shuffle(first, last, generator);
}

void wake_last(Thread* first, int count) {
    for (int k = 0; k < count; ++k) ready.push_back(first + k);
    arrange(ready.end() - count, ready.end());
}

void wake_first(Thread* first, int count) {
    for (int k = count; k-- > 0;) ready.push_front(first + k);
    arrange(ready.begin(), ready.begin() + count);
}

void run_next() {
    Thread* const self = running;
    if (ready.empty()) return self->fiber.switch_to(scheduler);
    running = ready.front();
    ready.pop_front();
    if (running != self) self->fiber.switch_to(running->fiber);
}

// Returns whether the caller is the last to arrive.
bool arrive(Gate& gate, int size, Site site, const void* code) {
    const auto frame = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    const Arrival here{site, code, running->stack.end - frame};
    if (gate.waiting == 0) gate.first = here;
    if (here.code != gate.first.code || here.depth != gate.first.depth)
        fail({code, gate.first.code},
             "divergence: thread %d of block %d waits at %s:%d, and others at another barrier",
             thread_of(running->number), block_of(running->number), site.file, site.line);
    gate.waiting = (gate.waiting + 1) % size;
    return gate.waiting == 0;
}

// Returns what each lane offered.
const unsigned long long* meet_warp(unsigned mask, unsigned long long offer, bool orders_memory,
                                    Site site, const void* code) {
    Warp& warp = *running->warp;
    if (mask != ~0u >> (warp_size - warp.size))
        fail({}, "divergence: the mask %#x at %s:%d is not the warp's %d lanes", mask, site.file,
             site.line, warp.size);
    unsigned long long* offered = warp.offered[warp.rounds % 2];
    offered[running - warp.threads] = offer;
    if (arrive(warp, warp.size, site, code)) {
        ++warp.rounds;
        if (orders_memory) warp.passed = ++clock;
        wake_first(warp.threads, warp.size);
    }
    run_next();
    return offered;
}

Region allocate_shared(Block& block, std::size_t bytes) {
    const auto& words = block.storage.emplace_back(bytes / 8 + 1, garbage);
    const auto begin = reinterpret_cast<std::uintptr_t>(words.data());
    return {begin, begin + bytes, 0, 0};
}

void thread_main() {
    launch->run_thread(launch->arguments);
    run_next();
}

void start_block(Block& block, std::uint32_t number, int first_thread) {
    block.threads = threads + first_thread;
    block.size = launch->block.x * launch->block.y * launch->block.z;
    block.index = unravel(number, launch->grid);
    block.dynamic_shared = allocate_shared(block, launch->shared_bytes);
    block.warps.resize((block.size + warp_size - 1) / warp_size);
    for (int k = 0; k < block.size; ++k) {
        Thread& thread = block.threads[k];
        char* const stack = &stacks[(first_thread + k) * stack_bytes];
        thread.fiber.prepare(stack, stack_bytes, thread_main);
        thread.stack.begin = reinterpret_cast<std::uintptr_t>(stack);
        thread.stack.end = thread.stack.begin + stack_bytes;
        thread.block = &block;
        thread.warp = &block.warps[k / warp_size];
        thread.number = number << thread_bits | k;
        thread.index = unravel(k, launch->block);
        if (k % warp_size == 0) thread.warp->threads = &thread;
        thread.warp->size = k % warp_size + 1;
    }
    wake_last(block.threads, block.size);
}

// With nothing left to run, whoever still waits will wait for ever.
void report_if_stuck(const Gate& gate, int size, const Block& block) {
    if (gate.waiting == 0) return;
    report({}, "divergence: only %d of %d threads of block %d reach %s:%d", gate.waiting, size,
           block_of(block.threads->number), gate.first.site.file, gate.first.site.line);
}

void run_wave(const std::uint32_t* numbers, int count) {
    std::vector<Block> blocks(count);
    for (int k = 0; k < count; ++k) start_block(blocks[k], numbers[k], k * blocks[0].size);
    running = ready.front();
    ready.pop_front();
    scheduler.switch_to(running->fiber);
    for (Block& block : blocks) {
        for (const Warp& warp : block.warps) report_if_stuck(warp, warp.size, block);
        report_if_stuck(block, block.size, block);
        // Kept to the end of the launch: memory handed to a later block would seem raced for.
        for (auto& words : block.storage) retired_shared.push_back(std::move(words));
    }
}

}  // namespace

dim3 thread_index() { return running->index; }
dim3 block_index() { return running->block->index; }
dim3 block_shape() { return launch->block; }
dim3 grid_shape() { return launch->grid; }
int lane() { return running->number % warp_size; }

void* dynamic_shared() { return reinterpret_cast<void*>(running->block->dynamic_shared.begin); }

void* static_shared(int declaration, unsigned long long bytes) {
    Block& block = *running->block;
    if (!block.static_shared.count(declaration))
        block.static_shared[declaration] = allocate_shared(block, bytes);
    return reinterpret_cast<void*>(block.static_shared[declaration].begin);
}

int block_barrier(bool vote, Site site) {
    Block& block = *running->block;
    block.votes += vote;
    if (arrive(block, block.size, site, CALLER)) {
        block.votes_counted = std::exchange(block.votes, 0);
        block.passed = ++clock;
        for (Warp& warp : block.warps) warp.passed = clock;
        wake_last(block.threads, block.size);
    }
    run_next();
    return block.votes_counted;
}

void warp_barrier(unsigned mask, Site site) { meet_warp(mask, 0, true, site, CALLER); }

unsigned long long shuffle(unsigned mask, unsigned long long bits, int source_lane, Site site) {
    const unsigned long long* offered = meet_warp(mask, bits, false, site, CALLER);
    return source_lane < running->warp->size ? offered[source_lane] : garbage;
}

unsigned ballot(unsigned mask, bool vote, Site site) {
    const unsigned long long* votes = meet_warp(mask, vote, false, site, CALLER);
    unsigned bits = 0;
    for (int k = 0; k < running->warp->size; ++k) bits |= unsigned(votes[k]) << k;
    return bits;
}

int reduce(unsigned mask, int value, Reduction reduction, Site site) {
    const unsigned long long* values = meet_warp(mask, value, false, site, CALLER);
    int result = values[0];
    for (int k = 1; k < running->warp->size; ++k) {
        result = reduction == Reduction::sum ? result + values[k] : std::max(result, int(values[k]));
    }
    return result;
}

void before_atomic(const void* address, unsigned long long bytes) {
    // Without this pause, the first team at a queue would empty it.
    ready.push_back(running);
    run_next();
    if (Region* region = check_place(address, bytes, bytes, true, CALLER)) region->written = 1;
}

extern "C" [[gnu::visibility("default")]] void emulate(Launch* given) {
    launch = given;
    launched_at = ++clock;
    generator.seed(1);
    ready.clear();
    retired_shared.clear();
    std::fill(std::begin(hints), std::end(hints), nullptr);
    std::vector<std::uint32_t> numbers(launch->grid.x * launch->grid.y * launch->grid.z);
    std::iota(numbers.begin(), numbers.end(), 0);
    arrange(numbers.begin(), numbers.end());
    for (std::size_t k = 0; k < numbers.size() && !launch->fault[0]; k += resident_blocks)
        run_wave(&numbers[k], std::min<std::size_t>(resident_blocks, numbers.size() - k));
}

}  // namespace emulator
