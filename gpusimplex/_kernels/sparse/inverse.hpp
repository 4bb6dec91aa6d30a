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
    return std::exchange(lp.unreported_work, 0) + 2 * lp.height +
           4 * kLanes * (lp.priced.count + lp.solved.count);
}

inline Bits& slots_in(const Lp& lp, int word, Pack i) {
    return lp.pattern[word * lp.pattern_stride + unsigned(i.first) / kLanes];
}

inline Pack pack_of(int position) { return {position & -kLanes}; }

// Put these slots' packs in the pattern. Whatever lay outside it was zero in name only.
inline void admit(Lp& lp, int word, Bits slots, Pack i) {
    Bits& present = slots_in(lp, word, i);
    for_each_bit(word, slots & ~present, [&](int slot) { lp.inverse[slot][i] = all(0); });
    present |= slots;
}

// Calls body(word of packs, those of them in which the pattern has any of these slots).
template <class Body>
inline void find_packs(Lp& lp, int word, Bits slots, Body body) {
    const Bits* const present = &slots_in(lp, word, {0});
    for (int first = 0, end = lp.pattern_stride; first < end; first += kWordBits) {
        Bits packs = 0;
        for (int bit = 0; bit < std::min(kWordBits, end - first); bit += kLanes) {
            Mask words;
            memcpy(&words, present + first + bit, sizeof words);
            packs |= Bits{lanes_with_bits(words, slots)} << bit;
        }
        body(first / kWordBits, packs);
    }
    lp.unreported_work += lp.pattern_stride;
}

// Those of `packs` in which a vector over the positions holds more than `least`.
template <class Packs>
inline PackList choose_packs(Lp& lp, Packs packs, Vector vector, Number least) {
    PackList chosen{lp.chosen_packs};
    for (Pack i : packs) {
        chosen.firsts[chosen.count] = i.first;
        chosen.count += any_less(all(least), magnitude(vector[i]));
    }
    return chosen;
}

// sums += inverse @ factors, over the given slots of one word. Marks the packs that it reaches.
template <class Factor>
inline void add_columns(Lp& lp, int word, Bits slots, Vector sums, Factor factor) {
    const Matrix inverse = lp.inverse;
    const Bits* const present = &slots_in(lp, word, {0});
    int terms = 0;
    find_packs(lp, word, slots, [&](int of_packs, Bits packs) {
        lp.reached[of_packs] |= packs;
        for_each_bit(of_packs, packs, [&](int pack) {
            const Pack i{pack * kLanes};
            Real sum = sums[i];
            for_each_bit(word, present[pack] & slots, [&](int slot) {
                sum += factor(slot, inverse[slot][i]);
                ++terms;
            });
            sums[i] = sum;
        });
    });
    lp.unreported_work += 2 * kLanes * terms;
}

inline PackList pivot_column_packs(const Lp& lp) { return lp.solved; }

// For a step that fills the pivot column.
inline void list_whole_column(Lp& lp) {
    lp.solved.count = 0;
    for (Pack i : lp.team.packs(lp.height)) lp.solved.firsts[lp.solved.count++] = i.first;
}

// pivot_column = inverse @ the vector whose entries `give` passes to its argument. Rows may repeat.
template <class Give>
inline void solve_with_entries(Lp& lp, Give give) {
    const Vector column = lp.pivot_column, by_slot = lp.right_side;
    const int slot_words = count_words(lp.slots), pack_words = count_words(lp.height / kLanes);
    Bits *const wanted = lp.wanted, *const reached = lp.reached;
    for (Pack i : lp.solved) column[i] = all(0);
    give([&](unsigned row, Number entry) {
        if (lp.is_logical[row]) {
            column[row] += entry;
            reached[row / kLanes / kWordBits] |= bit_of(row / kLanes);
        } else {
            const unsigned slot = lp.slot_of[row];
            Bits& word = wanted[slot / kWordBits];
            by_slot[slot] = word & bit_of(slot) ? by_slot[slot] + entry : entry;
            word |= bit_of(slot);
        }
    });
    for (int word = 0; word < slot_words; ++word) {
        if (!wanted[word]) continue;
        add_columns(lp, word, std::exchange(wanted[word], 0), column,
                    [=](int slot, Real entries) { return by_slot[slot] * entries; });
    }
    PackList solved{lp.solved.firsts};
    for (int word = 0; word < pack_words; ++word) {
        for_each_bit(word, std::exchange(reached[word], 0),
                     [&](int pack) { solved.firsts[solved.count++] = pack * kLanes; });
    }
    lp.solved = solved;
}

inline void read_inverse_column(Lp& lp, int slot) {
    solve_with_entries(lp, [&](auto take) { take(lp.tight_row[slot], 1); });
}

inline void solve_with_basis(Lp& lp) {
    const Vector entries = lp.multiplier;  // The right side is about to be scratch.
    const int count = lp.team.select(
        lp.height, lp.busy_slots, 0, [&](Pack i) { return lp.right_side[i] != 0 ? all(0) : all(1); },
        Carried{lp.right_side, entries});
    solve_with_entries(lp, [&](auto take) {
        for (int k = 0; k < count; ++k) take(lp.busy_slots[k], entries[k]);
    });
}

inline void solve_with_transpose(Lp& lp, Vector by_position, Vector by_slot) {
    const PackList packs = choose_packs(lp, lp.team.packs(lp.height), by_position, 0);
    const Matrix inverse = lp.inverse;
    zero(lp, by_slot, lp.slots);
    for (int word = 0; word < count_words(lp.slots); ++word) {
        Bits met = 0;
        for (Pack i : packs) met |= slots_in(lp, word, i);
        Real sums[kWordBits];
        for_each_bit(0, met, [&](int bit) { sums[bit] = all(0); });
        for (Pack i : packs) {
            const Real factors = by_position[i];
            const Bits present = slots_in(lp, word, i);
            for_each_bit(0, present, [&](int bit) {
                sums[bit] += factors * inverse[word * kWordBits + bit][i];
            });
            lp.unreported_work += 2 * kLanes * __builtin_popcountll(present);
        }
        for_each_bit(0, met, [&](int bit) { by_slot[word * kWordBits + bit] = lp.team.sum(sums[bit]); });
    }
}

inline void list_multipliers(Lp& lp) {
    lp.busy_count = lp.team.select(lp.slots, lp.busy_slots, 0, [&](Pack slot) {
        return is_before(slot, lp.slots) & (lp.multiplier[slot] != 0) ? all(0) : all(1);
    });
}

// A pack whose entries have all cancelled leaves the pattern here, where it is looked at anyway.
inline void read_inverse_row(Lp& lp, int position) {
    const Pack i = pack_of(position);
    const Matrix inverse = lp.inverse;
    const Vector multiplier = lp.multiplier;
    int* const busy_slots = lp.busy_slots;
    int count = 0, read = 0;
    for (int word = 0, end = count_words(lp.slots); word < end; ++word) {
        Bits &present = slots_in(lp, word, i), kept = 0;
        for_each_bit(word, present, [&](int slot) {
            const unsigned zeros = lanes_at_most(magnitude(inverse[slot][i]), all(kDropTolerance));
            multiplier[slot] = inverse[slot][position];
            busy_slots[count] = slot;
            count += ~zeros >> (position - i.first) & 1;
            kept |= bit_of(slot) * (zeros != (1u << kLanes) - 1);
            ++read;
        });
        present = kept;
    }
    busy_slots[count] = lp.slots;  // Where a logical's own 1 will go.
    lp.busy_count = count + lp.names_a_row(lp.head[position]);
    lp.unreported_work += 2 * kLanes * read;
}

inline void write_unit_column(Lp& lp, int slot, int position) {
    const int word = slot / kWordBits;
    if (slot % kWordBits == 0) std::fill_n(&slots_in(lp, word, {0}), lp.pattern_stride, 0);
    admit(lp, word, bit_of(slot), pack_of(position));
    lp.inverse[slot][position] = 1;
}

inline void move_inverse_column(Lp& lp, int from, int to) {
    auto take_each_pack = [&](int slot, auto body) {
        find_packs(lp, slot / kWordBits, bit_of(slot), [&](int word, Bits packs) {
            for_each_bit(word, packs, [&](int pack) {
                slots_in(lp, slot / kWordBits, {pack * kLanes}) &= ~bit_of(slot);
                body(Pack{pack * kLanes});
            });
        });
    };
    take_each_pack(to, [](Pack) {});
    take_each_pack(from, [&](Pack i) {
        slots_in(lp, to / kWordBits, i) |= bit_of(to);
        lp.inverse[to][i] = lp.inverse[from][i];
    });
}

inline void swap_inverse_rows(Lp& lp, int first, int second) {
    if (first == second) return;
    for (int word = 0; word < count_words(lp.slots); ++word) {
        Bits nonzero = 0;
        for (int position : {first, second}) {
            for_each_bit(word, slots_in(lp, word, pack_of(position)), [&](int slot) {
                nonzero |= bit_of(slot) * (lp.inverse[slot][position] != 0);
            });
        }
        for (int position : {first, second}) admit(lp, word, nonzero, pack_of(position));
        for_each_bit(word, nonzero, [&](int slot) { swap_entries(lp.inverse[slot], first, second); });
    }
}

inline void weigh_rows(Lp& lp) {
    for (Pack i : lp.team.packs(lp.height)) lp.row_weight[i] = lp.is_logical[i];
    for (int word = 0; word < count_words(lp.slots); ++word) {
        add_columns(lp, word, ~Bits{}, lp.row_weight, [](int, Real entries) { return entries * entries; });
    }
    std::fill_n(lp.reached, count_words(lp.height / kLanes), 0);
}

template <bool kWeighs>
inline void subtract_eta(Lp& lp, int position) {
    const Vector eta = lp.right_side, weights = lp.row_weight, multiplier = lp.multiplier;
    const Matrix inverse = lp.inverse;
    const PackList packs = choose_packs(lp, lp.solved, lp.pivot_column, kDropTolerance);
    const Number scale = reciprocal(lp.pivot_column[position]);
    for (Pack i : packs) eta[i] = scale * lp.pivot_column[i];
    eta[position] = 1 - scale;

    const int count = lp.busy_count;
    const int* const slots = lp.busy_slots;
    for (int k = 0; k < count;) {
        const int word = slots[k] / kWordBits;
        Bits busy = 0;
        for (; k < count && slots[k] / kWordBits == word; ++k) busy |= bit_of(slots[k]);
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
