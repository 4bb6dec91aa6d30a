// Loads, stores and atomics, with what each costs. Every access is checked.
#pragma once

#include "step.hpp"

enum class Space { kShared, kLocal, kConstant, kGlobal, kGeneric };

// The top bytes of generic addresses in the first three spaces count up from this.
constexpr u64 kFirstWindow = 0xf1;
constexpr int kLineBytes = 128;

inline int access_bytes(const Step& s) {
    return s.has("128") ? 16 : s.has("64") || s.has("S64") ? 8
         : s.has("U16") || s.has("S16") ? 2 : s.has("U8") || s.has("S8") ? 1 : 4;
}

// Finds where the lanes of one instruction point, and sums up what that costs.
template <Space named>
class Access {
public:
    Access(Step& s, int place, bool writes) : s_(s), bytes_(access_bytes(s)), writes_(writes) {
        const Operand& at = s.operand(place);
        const Lanes<u32>* const own = s.warp.registers + at.index;
        const Lanes<u32>* const uniform = s.warp.registers + at.uniform;
        const Lanes<u32>& high = at.is_pair ? own[1] : s.warp.registers[kZero];
        const u64 base = at.value + (uniform[0][0] | u64(uniform[1][0]) << 32);
        addresses_ = each_lane([&](int l) {
            return base + (own[0][l] << at.shift | u64(high[l]) << 32);
        });
    }

    u8* place(int lane) {
        const u64 address = addresses_[lane], window = (address >> 56) - kFirstWindow;
        if (address & (bytes_ - 1)) throw Fault("a misaligned address");
        space_ = named != Space::kGeneric ? named : window < 3 ? Space(window) : Space::kGlobal;
        switch (space_) {
            case Space::kShared: return in_shared(u32(address));
            case Space::kLocal: return in_local(u32(address), lane);
            case Space::kConstant: return in_parameters(u32(address));
            default: return in_global(address);
        }
    }

    void charge() {
        const Latencies& latencies = s_.latencies();
        s_.tally.local += space_ == Space::kLocal;
        s_.tally.misses += missed_;
        s_.latency = writes_ ? latencies.store : missed_ ? latencies.uncached
                   : space_ == Space::kShared ? latencies.shared : latencies.cached;
    }

private:
    u8* in_shared(u64 offset) {
        std::vector<u8>& shared = s_.block.shared;
        if (offset + bytes_ > shared.size()) throw Fault("an address beyond shared memory");
        return &shared[offset];
    }

    // Local memory is interleaved: a line holds one word of each lane.
    u8* in_local(u64 offset, int lane) {
        const u64 each = s_.block.launch.local_bytes;
        if (offset + bytes_ > each) throw Fault("an address beyond the stack");
        touch(u64(1) << 63 | u64(s_.warp.number) << 32 | offset / 4, (bytes_ + 3) / 4);
        return &s_.warp.local[lane * each + offset];
    }

    u8* in_parameters(u64 offset) {
        if (writes_) throw Fault("a store to a constant");
        return const_cast<u8*>(s_.constant(0, offset, bytes_));
    }

    u8* in_global(u64 address) {
        const auto holds = [&](const Region& region) {
            return region.begin <= address && address + bytes_ <= region.end;
        };
        Region*& region = s_.block.last_region;
        if (!region || !holds(*region)) {
            Region* const end = s_.block.launch.regions + s_.block.launch.region_count;
            region = std::find_if(s_.block.launch.regions, end, holds);
            if (region == end) throw Fault("an address outside every allocation");
        }
        (writes_ ? region->written : region->read) = true;
        touch(address / kLineBytes, 1);
        return reinterpret_cast<u8*>(address);
    }

    void touch(u64 first_line, int count) {
        if (first_line == last_line_) return;
        last_line_ = first_line;
        for (int at = 0; at < count; ++at) missed_ |= s_.block.cache.misses(first_line + at);
    }

    Step& s_;
    const int bytes_;
    const bool writes_;
    Lanes<u64> addresses_;
    Space space_ = named;
    u64 last_line_ = ~u64(0);
    bool missed_ = false;
};

// Calls `function` with the type of an access's parts, and their number: one for each register.
template <class Function>
void with_parts(const Step& s, Function function) {
    s.has("U8") ? function(u8(), 1) : s.has("S8") ? function(std::int8_t(), 1)
    : s.has("U16") ? function(std::uint16_t(), 1) : s.has("S16") ? function(std::int16_t(), 1)
    : function(u32(), access_bytes(s) / 4);
}

template <class Function>
void load_from(Step& s, Function place_of) {
    const int index = s.operand(0).index;
    if (index == kZero) return;
    Lanes<u32>* const to = s.warp.registers + index;
    with_parts(s, [&]<class Part>(Part, int count) {
        for_bits(index >= kFirstUniform ? kAllLanes : s.active, [&](int l) {
            const auto* parts = reinterpret_cast<const Part*>(place_of(l));
            for (int part = 0; part < count; ++part) to[part][l] = parts[part];
        });
    });
}

template <Space space>
void load(Step& s) {
    Access<space> access(s, 1, false);
    load_from(s, [&](int l) { return access.place(l); });
    access.charge();
}

inline void load_constant(Step& s) {
    const Operand& from = s.operand(1);
    const Lanes<u32> offsets = s.warp.registers[from.index];
    const int bytes = access_bytes(s);
    load_from(s, [&](int l) { return s.constant(from.bank, u32(offsets[l] + from.value), bytes); });
}

template <Space space>
void store(Step& s) {
    Access<space> access(s, 0, true);
    const Lanes<u32>* const from = s.warp.registers + s.operand(1).index;
    with_parts(s, [&]<class Part>(Part, int count) {
        for_bits(s.active, [&](int l) {
            auto* parts = reinterpret_cast<Part*>(access.place(l));
            for (int part = 0; part < count; ++part) parts[part] = from[part][l];
        });
    });
    access.charge();
}

// The operation of an atomic or of a warp's reduction, for which no name means AND.
template <class T>
T folded(const Step& s, T a, T b) {
    using Signed = std::make_signed_t<T>;
    const bool is_less = s.has("S32") || s.has("S64") ? Signed(a) < Signed(b) : a < b;
    if (s.has("MIN") || s.has("MAX")) return is_less == s.has("MIN") ? a : b;
    if (s.has("ADD") || s.has("SUM")) return a + b;
    return s.has("EXCH") ? b : s.has("OR") ? a | b : s.has("XOR") ? a ^ b : a & b;
}

template <Space space>
void atomic(Step& s) {
    Access<space> access(s, s.last() - 1, true);
    const auto run = [&]<class T>(T) {
        const auto given = s.get<T>(s.last());
        Lanes<T> before{};
        for_bits(s.active, [&](int l) {
            u8* const place = access.place(l);
            T& word = *reinterpret_cast<T*>(place);
            before[l] = word;
            word = folded(s, word, given[l]);
            if (space != Space::kShared) s.block.last_atomic = {place, before[l], sizeof(T)};
        });
        if (s.last() > 1) s.set(s.last() - 2, [&](int l) { return before[l]; });
    };
    access_bytes(s) == 8 ? run(u64()) : run(u32());
    s.latency = space == Space::kShared ? s.latencies().shared : s.latencies().uncached;
}
