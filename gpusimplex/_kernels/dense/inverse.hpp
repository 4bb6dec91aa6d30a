// The steps that touch a dense inverse. simplex/inverse.hpp says how its slots are arranged.
#pragma once

#include "passes.hpp"

namespace fused {

// About how many multiplications the last pivot took. Its steps on vectors cost as much as 32 slots.
inline Count take_pivot_work(const Lp& lp) { return (lp.slots + 32ll) * (lp.variables + lp.height); }

// pivot_column = inverse @ right_side
inline void solve_with_basis(Lp& lp) {
    const Vector right_side = lp.right_side;
    sum_columns(
        lp.team, lp.slots, lp.height, lp.pivot_column,
        [&](Pack i) { return lp.is_logical[i] * right_side[i]; },
        [&](int slot, auto i) { return right_side[lp.tight_row[slot]] * lp.inverse[slot][i]; });
}

// by_slot = by_position @ inverse, for a vector that is zero at the logicals' positions.
inline void solve_with_transpose(Lp& lp, Vector by_position, Vector by_slot) {
    const Matrix inverse = lp.inverse;
    lp.team.sum_rows(lp.slots, lp.height, by_slot,
                     [=](int slot, auto i) { return inverse[slot][i] * by_position[i]; });
}

// Into `multiplier`. A barrier must follow.
inline void read_inverse_row(Lp& lp, int position) {
    for (int slot : lp.team.each(lp.slots)) lp.multiplier[slot] = lp.inverse[slot][position];
}

// Into `pivot_column`.
inline void read_inverse_column(Lp& lp, int slot) {
    for (Pack i : lp.team.packs(lp.height)) lp.pivot_column[i] = lp.inverse[slot][i];
    lp.team.sync();  // The column is whole.
}

// A barrier must follow each of these three.

inline void write_unit_column(Lp& lp, int slot, int position) {
    for (Pack i : lp.team.packs(lp.height)) lp.inverse[slot][i] = is_at(i, position) ? all(1) : all(0);
}

inline void move_inverse_column(Lp& lp, int from, int to) {
    for (Pack i : lp.team.packs(lp.height)) lp.inverse[to][i] = lp.inverse[from][i];
}

inline void swap_inverse_rows(Lp& lp, int first, int second) {
    for (int slot : lp.team.each(lp.slots)) swap_entries(lp.inverse[slot], first, second);
}

// The squared norms of the inverse's rows are the dual method's exact steepest-edge weights.
inline void weigh_rows(Lp& lp) {
    sum_columns(
        lp.team, lp.slots, lp.height, lp.row_weight, [&](Pack i) { return lp.is_logical[i]; },
        [&](int slot, auto i) { return lp.inverse[slot][i] * lp.inverse[slot][i]; });
}

// The rank-one update. See `update_inverse`.
template <bool kWeighs>
inline void subtract_eta(Lp& lp, int position) {
    const Number scale = reciprocal(lp.pivot_column[position]);
    const Matrix inverse = lp.inverse;
    const Vector multiplier = lp.multiplier;
    const int slots = lp.slots;
    lp.team.tiles(lp.height, [&](auto tile) {
        constexpr int size = decltype(tile)::size;
        Real eta[size], weight[size];
        for (int k = 0; k < size; ++k) {
            Real entry = lp.pivot_column[tile[k]];
            eta[k] = scale * (is_at(tile[k], position) ? entry - 1 : entry);
            weight[k] = lp.is_logical[tile[k]];
        }
        in_batches<Team::kRowsInAPass>(slots, [&](int first, auto batched) {
            constexpr int count = decltype(batched)::size;
            Real entries[count][size];
            for (int slot = 0; slot < count; ++slot) {
                const Number factor = multiplier[first + slot];
                for (int k = 0; k < size; ++k) {
                    entries[slot][k] = inverse[first + slot][tile[k]] - factor * eta[k];
                    if (kWeighs) weight[k] += entries[slot][k] * entries[slot][k];
                }
            }
            for (int slot = 0; slot < count; ++slot) tile.write(inverse[first + slot], entries[slot]);
        });
        if (kWeighs) tile.write({lp.row_weight.data, 0}, weight);
    });
    lp.team.sync();  // The inverse is whole.
}

}  // namespace fused
