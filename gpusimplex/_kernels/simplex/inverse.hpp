// The explicit inverse of the basis B.
//
// A basic logical always takes the position of its own row, so that row's column of the inverse is
// a unit vector, and is not stored. The other rows are *tight*. Each has a *slot* that holds its
// column, and lends its position to a basic structural. With k <= min(m, n) tight rows, the inverse
// takes k * m numbers and a pivot takes about k * (2 m + n) multiplications.
#pragma once

#include "loading.hpp"

namespace fused {

// Below this, what elimination leaves of a scaled column is taken for round-off.
constexpr Number kLeastRebuildPivot = by_precision(1e-10, 1e-4);

inline void reset_inverse(Lp& lp) {
    for (Pack i : lp.team.packs(lp.height)) {
        lp.is_logical[i] = lp.row_weight[i] = all(1);
        lp.value[i] = all(0);
    }
    for (int i : lp.team.each(lp.height)) lp.head[i] = lp.width + i;
    lp.team.sync();  // The positions are whole.
    lp.slots = lp.updates = 0;
    lp.roughness = 0;
    lp.has_edge_weights = false;
}

// pivot_column = inverse @ right_side
inline void solve_with_basis(Lp& lp) {
    const Vector right_side = lp.right_side;
    sum_columns(
        lp.team, lp.slots, lp.height, lp.pivot_column,
        [&](Pack i) { return lp.is_logical[i] * right_side[i]; },
        [&](int slot, Pack i) { return right_side[lp.tight_row[slot]] * lp.inverse[slot][i]; });
}

// by_slot = by_position @ inverse, for a vector that is zero at the logicals' positions.
inline void solve_with_transpose(Lp& lp, Vector by_position, Vector by_slot) {
    const Matrix inverse = lp.inverse;
    lp.team.sum_rows(lp.slots, lp.height, by_slot,
                     [=](int slot, Pack i) { return inverse[slot][i] * by_position[i]; });
}

inline void price_logicals(Lp& lp, int count, Vector by_slot, Vector prices) {
    const Vector of_logicals = prices.from(lp.width);
    for (Pack i : lp.team.packs(lp.height)) of_logicals[i] = all(0);
    lp.team.sync();  // The zeros come before the scattering, and `by_slot` is whole.
    for (int slot : lp.team.each(count)) of_logicals[lp.tight_row[slot]] = by_slot[slot];
}

// prices = y @ [A I], where y is `by_slot` on the first `count` tight rows and zero elsewhere.
inline void price(Lp& lp, int count, Vector by_slot, Vector prices) {
    price_logicals(lp, count, by_slot, prices);
    sum_columns(lp.team, count, lp.width, prices,
                [&](int slot, Pack j) { return by_slot[slot] * lp.A[lp.tight_row[slot]][j]; });
}

inline void price(Lp& lp, int count, TwoVectors by_slot, TwoVectors prices) {
    price_logicals(lp, count, by_slot.first, prices.first);
    price_logicals(lp, count, by_slot.second, prices.second);
    sum_columns(lp.team, count, lp.width, prices, [&](int slot, Pack j) {
        const Real entry = lp.A[lp.tight_row[slot]][j];
        return TwoReals{by_slot.first[slot] * entry, by_slot.second[slot] * entry};
    });
}

// One row of the inverse, into `multiplier`. Returns its length: a logical's own 1 goes in the
// slot that its row will take if it leaves.
inline int find_inverse_row(Lp& lp, int position) {
    const int slots = lp.slots, count = slots + lp.names_a_row(lp.head[position]);
    for (int slot : lp.team.each(slots)) lp.multiplier[slot] = lp.inverse[slot][position];
    lp.team.once([&] {
        if (count == slots) return;
        lp.multiplier[slots] = 1;
        lp.tight_row[slots] = position;
    });
    return count;
}

inline void find_pivot_row(Lp& lp, int position) {
    price(lp, find_inverse_row(lp, position), lp.multiplier, lp.pivot_row);
}

inline void find_pivot_column(Lp& lp, int variable) {
    if (lp.names_a_row(variable)) {
        const Vector column = lp.inverse[lp.slot_of[variable - lp.width]];
        for (Pack i : lp.team.packs(lp.height)) lp.pivot_column[i] = column[i];
        lp.team.sync();  // The column is whole.
    } else {
        for (Pack i : lp.team.packs(lp.height)) lp.right_side[i] = lp.column(variable, i);
        lp.team.sync();  // Every member reads all of the right side.
        solve_with_basis(lp);
    }
}

// The pivot row should be a unit vector on the basic columns. This is how far from it it is.
inline Number pivot_row_error(Lp& lp, int position) {
    Number error = 0;
    for (int slot : lp.team.each(lp.slots)) {
        const int i = lp.tight_row[slot];
        error = larger(error, magnitude(lp.pivot_row[lp.head[i]] - (i == position)));
    }
    return lp.team.greatest(all(error));
}

inline void open_slot(Lp& lp, int row) {
    const int slot = lp.slots++;
    for (Pack i : lp.team.packs(lp.height)) {
        lp.inverse[slot][i] = indices_of(i) == Number(row) ? all(1) : all(0);
    }
    lp.team.once([&] {
        lp.slot_of[row] = slot;
        lp.is_logical[row] = 0;
    });
}

inline void close_slot(Lp& lp, int row) {
    const int slot = lp.slot_of[row], last = --lp.slots;
    for (Pack i : lp.team.packs(lp.height)) lp.inverse[slot][i] = lp.inverse[last][i];
    lp.team.once([&] { lp.slot_of[lp.tight_row[slot] = lp.tight_row[last]] = slot; });
}

// The squared norms of the inverse's rows are the dual method's exact steepest-edge weights.
inline void weigh_rows(Lp& lp) {
    sum_columns(
        lp.team, lp.slots, lp.height, lp.row_weight, [&](Pack i) { return lp.is_logical[i]; },
        [&](int slot, Pack i) { return lp.inverse[slot][i] * lp.inverse[slot][i]; });
}

// inverse -= eta @ multiplier, where `pivot_column` is the entering column and `multiplier` the
// position's row. The same pass can weigh the rows anew. `exchange` or `rebuild` must follow.
template <bool kWeighs>
inline void update_inverse(Lp& lp, int position) {
    if (lp.names_a_row(lp.head[position])) open_slot(lp, position);
    const Number scale = 1 / lp.pivot_column[position];
    const Matrix inverse = lp.inverse;
    const Vector multiplier = lp.multiplier;
    const int slots = lp.slots;
    lp.team.tiles(lp.height, [&](auto tile) {
        constexpr int size = decltype(tile)::size;
        Real eta[size], weight[size];
        for (int k = 0; k < size; ++k) {
            Real entry = lp.pivot_column[tile[k]];
            eta[k] = scale * (indices_of(tile[k]) == Number(position) ? entry - 1 : entry);
            weight[k] = lp.is_logical[tile[k]];
        }
        for (int slot = 0; slot < slots; ++slot) {
            const Number factor = multiplier[slot];
            for (int k = 0; k < size; ++k) {
                Real entry = inverse[slot][tile[k]] -= factor * eta[k];
                if (kWeighs) weight[k] += entry * entry;
            }
        }
        for (int k = 0; k < size && kWeighs; ++k) lp.row_weight[tile[k]] = weight[k];
    });
    lp.team.sync();  // The inverse is whole.
}

inline void swap_positions(Lp& lp, int first, int second) {
    auto swap = [=](auto... arrays) {
        auto swap_one = [=](auto array) {
            auto kept = array[first];
            array[first] = array[second];
            array[second] = kept;
        };
        (swap_one(arrays), ...);
    };
    for (int slot : lp.team.each(lp.slots)) swap(lp.inverse[slot]);
    lp.team.once([&] {
        swap(lp.head, lp.value, lp.basic_lower, lp.basic_upper, lp.basic_metric, lp.is_logical,
             lp.row_weight);
    });
}

// Put `entering` in the basis, once the inverse has been updated for it.
inline void exchange(Lp& lp, int position, int entering) {
    const bool logical_enters = lp.names_a_row(entering);
    lp.team.once([&] {
        lp.head[position] = entering;
        lp.is_logical[position] = logical_enters;
    });
    if (logical_enters) {  // Its row's column of the inverse has become a unit vector.
        close_slot(lp, entering - lp.width);
        swap_positions(lp, position, entering - lp.width);
    }
    ++lp.updates;
}

// Whether to stop short, asked once for each pivot's worth of work.
inline bool is_halted(Lp& lp) {
    if (lp.halt == kUnfinished) lp.halt = lp.team.interruption((lp.slots + 8ll) * lp.variables);
    return lp.halt != kUnfinished;
}

// By the clock or by the caller, and so for all LPs.
inline bool is_interrupted(const Lp& lp) {
    return lp.halt == kTimeLimit || lp.halt == kInterrupted;
}

// Invert the basis that `side` describes, by pivoting its columns into the slack basis. A column
// that depends on the others stays out, and a logical stays in for it.
inline void rebuild(Lp& lp) {
    const Vector logical_side = lp.side.from(lp.width);
    reset_inverse(lp);
    const int count =
        lp.team.select(lp.width, lp.listed, 0, [&](Pack j) { return magnitude(lp.side[j]); });
    for (int k = 0; k < count; ++k) {
        if (is_halted(lp)) return;  // The sides are left as they are, to go on from.
        const int column = lp.listed[k];
        find_pivot_column(lp, column);
        Contest pivots;
        for (Pack i : lp.team.packs(lp.height)) {
            Real can_leave = lp.is_logical[i] * magnitude(logical_side[i]);
            pivots.offer(i, can_leave * magnitude(lp.pivot_column[i]) - kLeastRebuildPivot);
        }
        if (const int position = lp.team.best(pivots); position != kNone) {
            find_inverse_row(lp, position);
            update_inverse<false>(lp, position);
            exchange(lp, position, column);
        } else {
            lp.team.once([&] { lp.side[column] = kLowerSide; });
        }
    }
    for (Pack i : lp.team.packs(lp.height)) logical_side[i] *= 1 - lp.is_logical[i];
    lp.team.sync();  // The sides are whole.
    apply_bounds(lp);
    lp.updates = 0;
}

}  // namespace fused
