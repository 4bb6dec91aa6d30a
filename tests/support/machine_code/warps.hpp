// What lanes do together: exchanging values, parting at branches, and meeting again.
#pragma once

#include "memory.hpp"

inline void shuffle(Step& s) {
    const auto values = s.get<u32>(2), b = s.get<u32>(3), c = s.get<u32>(4);
    const bool up = s.has("UP"), down = s.has("DOWN"), butterfly = s.has("BFLY");
    Lanes<int> sources;
    const Mask in_range = lanes_where([&](int l) {
        const int by = b[l] & 31, segment = c[l] >> 8 & 31, first = l & segment;
        const int bound = first | (c[l] & 31 & ~segment);
        sources[l] = up ? l - by : down ? l + by : butterfly ? l ^ by : first | (by & ~segment);
        return up ? sources[l] >= bound : sources[l] <= bound;
    });
    s.set(1, [&](int l) { return values[bit(in_range, l) ? sources[l] : l]; });
    s.set_predicate(0, in_range);
    s.latency = s.latencies().shuffle;
}

inline void vote(Step& s) {
    const Mask ayes = s.predicate(s.last()) & s.active;
    const bool all = ayes == s.active;
    const bool verdict = s.has("ALL") ? all : s.has("EQ") ? all || !ayes : ayes != 0;
    if (s.last() == 2) s.set(0, [=](int) { return ayes; });
    s.set_predicate(s.last() - 1, verdict ? kAllLanes : 0);
}

inline void reduce(Step& s) {
    const auto values = s.get<u32>(1);
    u32 result = values[s.first_lane()];
    for_bits(s.active & (s.active - 1), [&](int l) { result = folded(s, result, values[l]); });
    s.set(0, [=](int) { return result; });
    s.latency = s.latencies().shared;
}

inline Mask lanes_with(const Lanes<u32>& values, u32 value) {
    return lanes_where([&](int l) { return values[l] == value; });
}

inline void match(Step& s) {
    const auto values = s.get<u32>(1);
    s.set(0, [&](int l) { return lanes_with(values, values[l]) & s.active; });
}

// Its predicate, if it has one, says that the lanes disagree.
inline void make_uniform(Step& s) {
    const auto values = s.get<u32>(s.last());
    const u32 value = values[s.first_lane()];
    s.set(s.last() - 1, [=](int) { return value; });
    if (s.last() == 2) s.set_predicate(0, s.active & ~lanes_with(values, value) ? kAllLanes : 0);
}

// The path goes on with `lanes` alone. The others wait their turn, at instruction `others_next`.
inline void part(Step& s, Mask lanes, int others_next) {
    if (lanes == s.path.lanes) return;
    Path others = s.path;
    others.lanes &= ~lanes;
    others.next = others_next;
    s.warp.paths.push_back(others);
    s.path.lanes = lanes;
}

// For an instruction whose lanes may differ in `values`: those that agree with the first go on, and
// the others will run it again.
inline u32 part_by(Step& s, const Lanes<u32>& values) {
    const u32 value = values[s.first_lane()];
    part(s, s.active, s.path.next);
    part(s, s.active & lanes_with(values, value), s.path.next - 1);
    return value;
}

inline void jump(Step& s, Mask lanes, u32 address) {
    if (!lanes) return;
    part(s, lanes, s.path.next);
    s.path.next = address / kInstructionBytes;
    s.has_branched = true;
}

// Some instructions have a second condition, before their last operand.
inline Mask chosen_lanes(const Step& s) { return s.last() ? s.active & s.predicate(0) : s.active; }

inline Mask live_lanes(const Warp& warp) {
    Mask lanes = 0;
    for (const Path& path : warp.paths) lanes |= path.lanes;
    return lanes;
}

// Lanes have converged if the predicate holds, and they are all those of the mask that are left.
template <bool if_converged>
void branch_on_convergence(Step& s) {
    const Mask wanted = s.last() == 2 ? s.get<u32>(1)[0] : kAllLanes;
    const Mask elsewhere = wanted & live_lanes(s.warp);
    const bool is_converged = !elsewhere && !(s.active & ~(wanted & s.predicate(0)));
    if (is_converged == if_converged) jump(s, s.active, s.operand(s.last()).value);
}

inline void call(Step& s) {
    const int back = s.path.next;
    jump(s, s.active, s.operand(0).value);
    if (s.instruction.is_in_pivot_loop && s.path.loop_return < 0) s.path.loop_return = back;
}

inline void return_from_call(Step& s) {
    const u32 address = part_by(s, s.get<u32>(0));
    jump(s, s.path.lanes, address + s.operand(1).value);
    if (s.path.next == s.path.loop_return) s.path.loop_return = -1;
}

inline void branch_indirectly(Step& s) {
    const u32 offset = part_by(s, s.get<u32>(0)) + s.operand(1).value;
    jump(s, s.path.lanes, s.path.next * kInstructionBytes + offset);
}

inline Mask& convergence_barrier(Step& s, int place) {
    return s.warp.convergence_barriers[s.operand(place).index];
}

inline void move_convergence_barrier(Step& s) {
    if (s.operand(0).kind == Operand::kBarrier) {
        convergence_barrier(s, 0) = s.get<u32>(1)[s.first_lane()];
    } else {
        s.set(0, [&](int) { return convergence_barrier(s, 1); });
        convergence_barrier(s, 1) = 0;
    }
}

inline void wait(Step& s, Path::State state, u32 awaited) {
    part(s, s.active & s.path.lanes, s.path.next);
    s.path.state = state;
    s.path.awaited = awaited;
}

inline void arrive_at_barrier(Step& s) {
    if (s.operand(0).value || (s.last() && !s.is_predicate(1)))
        throw Fault("only the barrier of the whole block is modelled");
    if (s.last()) {
        const Mask ayes = s.predicate(1) & s.active;
        s.block.votes.ayes += std::popcount(ayes);
        s.block.votes.is_unanimous &= ayes == s.active;
        s.block.votes.needs_all = s.has("AND");
    }
    wait(s, Path::kAtBarrier, 0);
}

inline void read_barrier_result(Step& s) {
    const Block::Votes& votes = s.block.counted;
    s.set(0, [&](int) { return votes.ayes; });
    const bool verdict = votes.needs_all ? votes.is_unanimous : votes.ayes != 0;
    if (s.last()) s.set_predicate(1, verdict ? kAllLanes : 0);
}
