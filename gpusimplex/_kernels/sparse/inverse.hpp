// The steps that touch the inverse, each only where its pattern says. See storage.hpp.
#pragma once

#include "given.hpp"

namespace fused {

// Sums that should cancel leave about this much, in scaled units, and would soon fill the pattern.
// Dropping it is an error like any other round-off, which refinement removes.
constexpr Number kDropTolerance = 1e-14;

// Weights are updated by differences, and round-off must not take one to zero.
constexpr Number kLeastRowWeight = 1e-6;

// An entry that is reached through an index costs as much as this many in a dense loop.
constexpr int kScatterCost = 8;

inline Count take_pivot_work(Lp& lp) {
    return std::exchange(lp.unreported_work, 0) + 8 * lp.height + 4 * kLanes * lp.priced.count;
}

inline int count_words(const Lp& lp) { return (lp.slots + kSlotsPerWord - 1) / kSlotsPerWord; }
inline Slots bit_of(int slot) { return Slots{1} << slot % kSlotsPerWord; }

inline Slots& slots_in(const Lp& lp, int word, Pack i) {
    return lp.pattern[word * lp.position_packs + unsigned(i.first) / kLanes];
}

template <class Body>
inline void for_each_slot(int word, Slots slots, Body body) {
    for (; slots; slots &= slots - 1) body(word * kSlotsPerWord + __builtin_ctzll(slots));
}

inline Pack pack_of(int position) { return {position & -kLanes}; }

// Put these slots' packs in the pattern. Whatever lay outside it was zero in name only.
inline void admit(Lp& lp, int word, Slots slots, Pack i) {
    Slots& present = slots_in(lp, word, i);
    for_each_slot(word, slots & ~present, [&](int slot) { lp.inverse[slot][i] = all(0); });
    present |= slots;
}

// List the packs of a vector over the positions that hold more than `least`.
inline PackList list_packs(Lp& lp, Vector vector, Number least) {
    PackList packs{lp.moved.firsts};
    for (Pack i : lp.team.packs(lp.height)) {
        packs.firsts[packs.count] = i.first;
        packs.count += any_less(all(least), magnitude(vector[i]));
    }
    return packs;
}

// List the first `count` slots whose multiplier is not zero, in `busy_slots`.
inline int list_busy_slots(Lp& lp, int count) {
    return lp.team.select(count, lp.busy_slots, 0, [&](Pack slot) {
        return is_before(slot, count) & (lp.multiplier[slot] != 0) ? all(0) : all(1);
    });
}

// sums += inverse @ factors, over the given slots of one word.
template <class Factor>
inline void add_columns(Lp& lp, int word, Slots slots, Vector sums, Factor factor) {
    const Matrix inverse = lp.inverse;
    const Slots* const present = &slots_in(lp, word, {0});
    int* const packs = lp.moved.firsts;
    int count = 0, terms = 0;
    for (int pack = 0, end = lp.position_packs; pack < end; ++pack) {  // With no branch to miss.
        packs[count] = pack;
        count += (present[pack] & slots) != 0;
    }
    for (int k = 0; k < count; ++k) {
        const Pack i{packs[k] * kLanes};
        Real sum = sums[i];
        for_each_slot(word, present[packs[k]] & slots, [&](int slot) {
            sum += factor(slot, inverse[slot][i]);
            ++terms;
        });
        sums[i] = sum;
    }
    lp.unreported_work += 2 * kLanes * terms + 2 * lp.position_packs;
}

inline void solve_with_basis(Lp& lp) {
    const Vector right_side = lp.right_side;
    for (Pack i : lp.team.packs(lp.height)) lp.pivot_column[i] = lp.is_logical[i] * right_side[i];
    const int count = lp.team.select(lp.height, lp.busy_slots, 0, [&](Pack i) {
        return (right_side[i] != 0) & (lp.is_logical[i] == 0) ? all(0) : all(1);
    });
    Slots* const wanted = lp.wanted;
    std::fill_n(wanted, count_words(lp), 0);
    for (int k = 0; k < count; ++k) {
        const int slot = lp.slot_of[lp.busy_slots[k]];
        wanted[slot / kSlotsPerWord] |= bit_of(slot);
    }
    const int* const tight_row = lp.tight_row;
    for (int word = 0; word < count_words(lp); ++word) {
        if (!wanted[word]) continue;
        add_columns(lp, word, wanted[word], lp.pivot_column,
                    [=](int slot, Real entries) { return right_side[tight_row[slot]] * entries; });
    }
}

inline void solve_with_transpose(Lp& lp, Vector by_position, Vector by_slot) {
    const PackList packs = list_packs(lp, by_position, 0);
    const Matrix inverse = lp.inverse;
    zero(lp, by_slot, lp.slots);
    for (int word = 0; word < count_words(lp); ++word) {
        Slots met = 0;
        for (Pack i : packs) met |= slots_in(lp, word, i);
        Real sums[kSlotsPerWord];
        for_each_slot(0, met, [&](int bit) { sums[bit] = all(0); });
        for (Pack i : packs) {
            const Real factors = by_position[i];
            const Slots present = slots_in(lp, word, i);
            for_each_slot(0, present, [&](int bit) {
                sums[bit] += factors * inverse[word * kSlotsPerWord + bit][i];
            });
            lp.unreported_work += 2 * kLanes * __builtin_popcountll(present);
        }
        for_each_slot(0, met, [&](int bit) {
            by_slot[word * kSlotsPerWord + bit] = lp.team.sum(sums[bit]);
        });
    }
}

// A pack whose entries have all cancelled leaves the pattern here, where it is looked at anyway.
inline void read_inverse_row(Lp& lp, int position) {
    const Pack i = pack_of(position);
    const Matrix inverse = lp.inverse;
    const Vector multiplier = lp.multiplier;
    zero(lp, multiplier, lp.slots);
    for (int word = 0; word < count_words(lp); ++word) {
        Slots& present = slots_in(lp, word, i);
        Slots kept = 0;
        for_each_slot(word, present, [&](int slot) {
            const Number entry = inverse[slot][position];
            multiplier[slot] = magnitude(entry) > kDropTolerance ? entry : 0;
            kept |= bit_of(slot) * any_less(all(kDropTolerance), magnitude(inverse[slot][i]));
        });
        lp.unreported_work += 2 * kLanes * __builtin_popcountll(present);
        present = kept;
    }
}

inline void read_inverse_column(Lp& lp, int slot) {
    zero(lp, lp.pivot_column, lp.height);
    add_columns(lp, slot / kSlotsPerWord, bit_of(slot), lp.pivot_column,
                [](int, Real entries) { return entries; });
}

inline void write_unit_column(Lp& lp, int slot, int position) {
    const int word = slot / kSlotsPerWord;
    if (slot % kSlotsPerWord == 0) std::fill_n(&slots_in(lp, word, {0}), lp.position_packs, 0);
    admit(lp, word, bit_of(slot), pack_of(position));
    lp.inverse[slot][position] = 1;
}

inline void move_inverse_column(Lp& lp, int from, int to) {
    for (Pack i : lp.team.packs(lp.height)) {
        Slots &source = slots_in(lp, from / kSlotsPerWord, i), &target = slots_in(lp, to / kSlotsPerWord, i);
        target &= ~bit_of(to);
        if (!(source & bit_of(from))) continue;
        source &= ~bit_of(from);
        target |= bit_of(to);
        lp.inverse[to][i] = lp.inverse[from][i];
    }
}

inline void swap_inverse_rows(Lp& lp, int first, int second) {
    if (first == second) return;
    for (int word = 0; word < count_words(lp); ++word) {
        Slots nonzero = 0;
        for (int position : {first, second}) {
            for_each_slot(word, slots_in(lp, word, pack_of(position)), [&](int slot) {
                nonzero |= bit_of(slot) * (lp.inverse[slot][position] != 0);
            });
        }
        for (int position : {first, second}) admit(lp, word, nonzero, pack_of(position));
        for_each_slot(word, nonzero, [&](int slot) { swap_entries(lp.inverse[slot], first, second); });
    }
}

inline void weigh_rows(Lp& lp) {
    for (Pack i : lp.team.packs(lp.height)) lp.row_weight[i] = lp.is_logical[i];
    for (int word = 0; word < count_words(lp); ++word) {
        add_columns(lp, word, ~Slots{}, lp.row_weight, [](int, Real entries) { return entries * entries; });
    }
}

template <bool kWeighs>
inline void subtract_eta(Lp& lp, int position) {
    const Vector eta = lp.right_side, weights = lp.row_weight, multiplier = lp.multiplier;
    const Matrix inverse = lp.inverse;
    const PackList packs = list_packs(lp, lp.pivot_column, kDropTolerance);
    const Number scale = reciprocal(lp.pivot_column[position]);
    for (Pack i : packs) eta[i] = scale * lp.pivot_column[i];
    eta[position] = 1 - scale;

    const int count = list_busy_slots(lp, lp.slots);
    const int* const slots = lp.busy_slots;
    for (int k = 0; k < count;) {
        const int word = slots[k] / kSlotsPerWord;
        Slots busy = 0;
        for (; k < count && slots[k] / kSlotsPerWord == word; ++k) busy |= bit_of(slots[k]);
        for (Pack i : packs) admit(lp, word, busy, i);
    }
    in_batches<4>(count, [&](int first, auto batched) {
        constexpr int size = decltype(batched)::size;
        Row columns[size];
        Number factors[size];
        for (int k = 0; k < size; ++k) {
            columns[k] = inverse[slots[first + k]];
            factors[k] = multiplier[slots[first + k]];
        }
        for (Pack i : packs) {
            const Real step = eta[i];
            Real gain = all(0);
            for (int k = 0; k < size; ++k) {
                const Real old = columns[k][i], entry = columns[k][i] = old - factors[k] * step;
                if (kWeighs) gain += entry * entry - old * old;
            }
            if (kWeighs) weights[i] += gain;
        }
    });
    if (kWeighs) {
        for (Pack i : packs) weights[i] = larger(weights[i], all(kLeastRowWeight));
    }
    lp.unreported_work += Count(2 * kLanes) * count * packs.count;
}

}  // namespace fused
