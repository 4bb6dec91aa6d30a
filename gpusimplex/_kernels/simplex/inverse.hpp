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
    lp.has_edge_weights = lp.needs_rebuild = false;
}

// One row of the inverse, into `multiplier`. Returns its length: a logical's own 1 goes in the
// slot that its row will take if it leaves.
inline int find_inverse_row(Lp& lp, int position) {
    const int slots = lp.slots, count = slots + lp.names_a_row(lp.head[position]);
    read_inverse_row(lp, position);
    lp.team.once([&] {
        if (count == slots) return;
        lp.multiplier[slots] = 1;
        lp.tight_row[slots] = position;
    });
    return count;
}

inline void find_pivot_row(Lp& lp, int position) {
    price(lp, find_inverse_row(lp, position));
}

inline void find_pivot_column(Lp& lp, int variable) {
    if (lp.names_a_row(variable)) read_inverse_column(lp, lp.slot_of[variable - lp.width]);
    else solve_with_column(lp, variable);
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
    write_unit_column(lp, slot, row);
    lp.team.once([&] {
        lp.slot_of[row] = slot;
        lp.is_logical[row] = 0;
    });
}

inline void close_slot(Lp& lp, int row) {
    const int slot = lp.slot_of[row], last = --lp.slots;
    move_inverse_column(lp, last, slot);
    lp.team.once([&] { lp.slot_of[lp.tight_row[slot] = lp.tight_row[last]] = slot; });
}

// inverse -= eta @ multiplier, where `pivot_column` is the entering column and `multiplier` the
// position's row. The same pass can weigh the rows anew. `exchange` or `rebuild` must follow.
template <bool kWeighs>
inline void update_inverse(Lp& lp, int position) {
    if (lp.names_a_row(lp.head[position])) open_slot(lp, position);
    subtract_eta<kWeighs>(lp, position);
}

inline void swap_positions(Lp& lp, int first, int second) {
    auto swap = [=](auto... arrays) { (swap_entries(arrays, first, second), ...); };
    swap_inverse_rows(lp, first, second);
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
    const Count work = take_pivot_work(lp);
    lp.work += work;
    if (lp.halt == kUnfinished) lp.halt = lp.team.interruption(work);
    return lp.halt != kUnfinished;
}

// By the clock or by the caller, and so for all LPs.
inline bool is_interrupted(const Lp& lp) {
    return lp.halt == kTimeLimit || lp.halt == kInterrupted;
}

// List the variables that `side` calls basic and the inverse does not have. Each position's value
// becomes 1 if its variable may leave, and else 0.
inline int list_absent_variables(Lp& lp) {
    const Vector absence = lp.scratch[0];
    for (Pack v : lp.team.packs(lp.variables)) absence[v] = magnitude(lp.side[v]);
    lp.team.sync();  // The copy comes before the scattering.
    for (int i : lp.team.each(lp.height)) {
        lp.value[i] = absence[lp.head[i]];
        absence[lp.head[i]] = 1;
    }
    lp.team.sync();  // Both are whole.
    return lp.team.select(lp.variables, lp.listed, 0, [=](Pack v) { return absence[v]; });
}

// Invert the basis that `side` describes, by pivoting its variables into the slack basis, or into
// the present one if that is nearer. A column that depends on the others stays out, and another
// variable stays in for it. False if it is halted, with the sides as they were.
inline bool rebuild(Lp& lp) {
    int count;
    bool is_fresh = !lp.can_keep_inverse;
    ROLLED for (;; is_fresh = true) {
        if (is_fresh) reset_inverse(lp);
        count = list_absent_variables(lp);
        if (is_fresh || count <= lp.slots / 2) break;
    }
    lp.needs_rebuild = lp.can_keep_inverse = lp.has_edge_weights = false;
    order_by_sparsity(lp, lp.listed, count);
    ROLLED for (int k = 0; k < count; ++k) {
        if (is_halted(lp)) return false;
        const int variable = lp.listed[k];
        find_pivot_column(lp, variable);
        Contest pivots;
        for (Pack i : pivot_column_packs(lp)) {
            pivots.offer(i, lp.value[i] * magnitude(lp.pivot_column[i]) - kLeastRebuildPivot);
        }
        const int position = lp.team.best(pivots);
        if (position == kNone) continue;
        lp.team.once([&] { lp.value[position] = 0; });
        find_inverse_row(lp, position);
        update_inverse<false>(lp, position);
        exchange(lp, position, variable);
    }
    for (int k : lp.team.each(count)) lp.side[lp.listed[k]] = kLowerSide;
    lp.team.sync();  // Those that got in are made basic next.
    for (int i : lp.team.each(lp.height)) lp.side[lp.head[i]] = lp.value[i] = 0;
    lp.team.sync();  // The sides are whole.
    apply_bounds(lp);
    if (is_fresh) lp.updates = 0;
    return true;
}

}  // namespace fused
