// Runs one block of sm_80 or sm_89 machine code, and times it as if it had a multiprocessor's
// schedulers to itself.
//
// A warp issues an instruction once the scoreboards that it names are ready, and then stalls for as
// long as the compiler said. Each warp runs until a block barrier, where all wait for the last.
#include <cfenv>
#include <cstdio>
#include <functional>
#include <string>
#include <utility>

#include "opcodes.hpp"

namespace {

constexpr u8 kGarbage = 0xff;  // A NaN in either precision.

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> words;
    for (std::size_t at = 0, end; at < text.size(); at = end + 1) {
        end = std::min(text.find(separator, at), text.size());
        if (end > at) words.push_back(text.substr(at, end - at));
    }
    return words;
}

int place_in(const auto& words, std::string_view word) {
    const auto found = std::find(std::begin(words), std::end(words), word);
    return found == std::end(words) ? -1 : found - std::begin(words);
}

void resolve(Instruction& instruction) {
    const std::string mnemonic = std::string(instruction.mnemonic) + ".";
    const Opcode* best = nullptr;
    for (const Opcode& opcode : kOpcodes) {
        const bool fits = mnemonic.starts_with(std::string(opcode.name) + ".");
        if (fits && (!best || opcode.name.size() > best->name.size())) best = &opcode;
    }
    if (!best) throw Fault("an opcode or an operand that is not modelled");
    for (const auto word : split(std::string_view(mnemonic).substr(best->name.size()), '.')) {
        if (place_in(split(best->modifiers, ' '), word) < 0)
            throw Fault("the modifier " + std::string(word) + " is not modelled");
    }
    for (const auto word : split(mnemonic, '.')) {
        if (int at = place_in(kModifiers, word); at >= 0) instruction.modifiers |= u64(1) << at;
        if (int at = place_in(kComparisons, word); at >= 0) instruction.relations = at;
    }
    instruction.execute = best->execute;
}

void execute(Step& s) {
    if (!(s.has("RM") || s.has("RP") || s.has("RZ"))) return s.instruction.execute(s);
    std::fesetround(s.has("RM") ? FE_DOWNWARD : s.has("RP") ? FE_UPWARD : FE_TOWARDZERO);
    s.instruction.execute(s);
    std::fesetround(FE_TONEAREST);
}

void advance_clock(Step& s) {
    Warp& warp = s.warp;
    const Instruction& instruction = s.instruction;
    const Latencies& latencies = s.latencies();
    const i64 before = warp.time;
    for_bits(instruction.waits, [&](int at) {
        warp.time = std::max(warp.time, warp.scoreboards[at]);
    });
    i64 ready = warp.time + s.latency;
    if (instruction.is_fp64) {
        warp.fp64_free = std::max(warp.fp64_free + latencies.fp64_interval, warp.time);
        ready = warp.fp64_free + latencies.fp64;
    }
    const auto hold = [&](int at, i64 until) {
        if (at < kScoreboards) warp.scoreboards[at] = std::max(warp.scoreboards[at], until);
    };
    hold(instruction.write_scoreboard, ready);
    hold(instruction.read_scoreboard, warp.time + latencies.read);
    warp.time += std::max(1, instruction.stall) + (s.has_branched ? latencies.branch : 0);
    warp.spent.emplace_back(&s.tally, warp.time - before);
}

Tally& tally_of(Launch& launch, int place, const Path& path) {
    return launch.tallies[place][launch.code[place].is_in_pivot_loop || path.loop_return >= 0];
}

void issue(Block& block, Warp& warp, Path& path) {
    Launch& launch = block.launch;
    const int place = launch.fault_place = path.next++;
    Instruction& instruction = launch.code[place];
    if (!instruction.execute) resolve(instruction);
    Tally& tally = tally_of(launch, place, path);
    Step s{block, warp, path, instruction, tally, path.lanes, launch.latencies.other};
    s.active &= s.predicate(instruction.guard);
    if (s.active) execute(s);
    else s.latency = launch.latencies.store;
    ++tally.issued;
    tally.lanes += std::popcount(s.active);
    advance_clock(s);
}

// Joins the paths that wait at one place, and frees those for which every lane has come.
void reconverge(Warp& warp) {
    auto& paths = warp.paths;
    for (auto path = paths.begin(); path != paths.end(); ++path) {
        for (auto other = path + 1; path->state != Path::kRunning && other != paths.end();) {
            const bool is_with = other->state == path->state && other->next == path->next &&
                                 other->awaited == path->awaited;
            if (is_with) path->lanes |= other->lanes;
            other = is_with ? paths.erase(other) : other + 1;
        }
    }
    const Mask live = live_lanes(warp);
    for (Path& path : paths) {
        if (path.state == Path::kConverging) {
            Mask& expected = warp.convergence_barriers[path.awaited];
            if (expected & live & ~path.lanes) continue;
            expected = 0;
            path.state = Path::kRunning;
        } else if (path.state == Path::kSyncingWarp) {
            const auto is_with = [&, awaited = path.awaited](const Path& other) {
                return other.state == Path::kSyncingWarp && other.awaited == awaited;
            };
            Mask missing = path.awaited & live;
            for (const Path& other : paths) missing &= is_with(other) ? ~other.lanes : kAllLanes;
            if (missing) continue;
            for (Path& other : paths) other.state = is_with(other) ? Path::kRunning : other.state;
        }
    }
}

// Until the warp has ended, or is at a block barrier. The path that is furthest behind goes first.
void run_warp(Block& block, Warp& warp) {
    auto& paths = warp.paths;
    while (!paths.empty()) {
        reconverge(warp);
        const auto first = std::ranges::min_element(paths, {}, [](const Path& path) {
            return std::pair(path.state != Path::kRunning, path.next);
        });
        if (first->state == Path::kAtBarrier && paths.size() == 1) return;
        if (first->state != Path::kRunning) throw Fault("a warp's lanes are deadlocked");
        Path path = *first;
        paths.erase(first);
        while (path.lanes && path.state == Path::kRunning) issue(block, warp, path);
        if (path.lanes) paths.push_back(path);
    }
}

void start_warp(const Launch& launch, Warp& warp, int number, int threads) {
    warp.number = number;
    warp.paths = {{low_bits(threads - kLanes * number)}};
    warp.local.assign(kLanes * launch.local_bytes, kGarbage);
    warp.predicates[kTrue] = kAllLanes;
    std::memset(warp.registers, kGarbage, sizeof warp.registers);
    std::memset(warp.registers + kZero, 0, (kFirstUniform - kZero) * sizeof(Lanes<u32>));
    for (u32 lane = 0; lane < kLanes; ++lane) {
        const u32 thread = kLanes * number + lane, *shape = launch.block_shape;
        const u32 own = 1u << lane, below = own - 1, *index = launch.block_index;
        const u32 special[] = {  // In the order of SPECIAL_REGISTERS in decoding.py.
            thread % shape[0], thread / shape[0] % shape[1], thread / shape[0] / shape[1],
            index[0], index[1], index[2], lane, own, below, below | own, ~(below | own), ~below};
        static_assert(kFirstSpecial + std::size(special) == kRegisters);
        for (int at = kFirstSpecial; at < kRegisters; ++at)
            warp.registers[at][lane] = special[at - kFirstSpecial];
    }
}

// Lets the warps past their barrier. Returns false if all have ended instead.
bool pass_barrier(Block& block, std::vector<Warp>& warps) {
    Launch& launch = block.launch;
    const Warp& last = *std::ranges::max_element(warps, {}, &Warp::time);
    for (const auto& [tally, cycles] : last.spent) tally->cycles += cycles;
    launch.cycles = last.time;
    const Path* first = nullptr;
    for (Warp& warp : warps) {
        warp.spent.clear();
        if (warp.paths.empty()) continue;
        Path& path = warp.paths[0];
        if (first && first->next != path.next) throw Fault("warps wait at different barriers");
        first = &path;
        path.state = Path::kRunning;
        warp.time = launch.cycles + launch.latencies.barrier;
    }
    if (!first) return false;
    tally_of(launch, first->next - 1, *first).cycles += launch.latencies.barrier;
    block.counted = std::exchange(block.votes, {});
    return true;
}

}  // namespace

extern "C" void run_block(Launch& launch) try {
    Block block{launch, Cache(launch.cache_lines), std::vector<u8>(launch.shared_bytes, kGarbage)};
    const int threads = launch.block_shape[0] * launch.block_shape[1] * launch.block_shape[2];
    std::vector<Warp> warps((threads + kLanes - 1) / kLanes);
    for (int number = 0; Warp& warp : warps) start_warp(launch, warp, number++, threads);
    do {
        for (Warp& warp : warps) run_warp(block, warp);
    } while (pass_barrier(block, warps));
    if (const auto& last = block.last_atomic; launch.undoes_last_atomic && last.place)
        std::memcpy(last.place, &last.before, last.bytes);
} catch (const Fault& fault) {
    std::snprintf(launch.fault, sizeof launch.fault, "%s", fault.what());
}
