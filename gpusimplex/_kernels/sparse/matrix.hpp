// The products of a pivot with a scaled A that is kept without its zeros.
#pragma once

#include "inverse.hpp"

namespace fused {

inline void store_columns(Lp& lp, Vector factors) {
    const Compressed rows = lp.given, columns = lp.by_columns;
    int* const ends = lp.listed;
    std::fill_n(ends, lp.width, 0);
    for (int entry : lp.team.each(rows.starts[lp.rows])) ++ends[rows.indices[entry]];
    columns.starts[0] = 0;
    std::partial_sum(ends, ends + lp.width, columns.starts + 1);
    std::copy_n(columns.starts, lp.width, ends);
    for (int i : lp.team.each(lp.rows)) {
        for (int entry : rows.entries(i)) {
            const int j = rows.indices[entry], place = ends[j]++;
            columns.values[place] = rows.values[entry] * (factors[lp.width + i] * factors[j]);
            columns.indices[place] = i;
        }
    }
}

inline void store_rows(Lp& lp, Vector factors) {
    const Compressed rows = lp.given, whole = lp.whole_packs, lone = lp.lone_entries;
    int packs = whole.starts[0] = 0, entries = lone.starts[0] = 0;
    for (int i : lp.team.each(lp.rows)) {
        for (int entry = rows.starts[i], end = entry; entry < rows.starts[i + 1];) {
            const Pack pack = pack_of(rows.indices[entry]);
            while (end < rows.starts[i + 1] && rows.indices[end] < pack.first + kLanes) ++end;
            Real scaled = all(0);
            const bool is_whole = end - entry >= kLeastWholePack;
            for (; entry < end; ++entry) {
                const int j = rows.indices[entry];
                const Number value = rows.values[entry] * (factors[lp.width + i] * factors[j]);
                if (is_whole) scaled[j - pack.first] = value;
                else lone.indices[entries] = j, lone.values[entries++] = value;
            }
            if (!is_whole) continue;
            Vector{whole.values}[Pack{packs * kLanes}] = scaled;
            whole.indices[packs++] = pack.first;
        }
        whole.starts[i + 1] = packs;
        lone.starts[i + 1] = entries;
    }
}

inline void scale_matrix(Lp& lp, Vector factors) {
    if (lp.batch.method == kNoMethod) return;
    if (!lp.batch.scaling) std::fill_n(factors.data, lp.variables, 1);
    store_columns(lp, factors);
    store_rows(lp, factors);
}

inline void prepare_columns(Lp&) {}

// Calls take(row, entry) along a multiple of a column of [A I].
template <class Take>
inline void give_column(const Lp& lp, int variable, Number factor, Take take) {
    if (lp.names_a_row(variable)) return take(variable - lp.width, factor);
    const Compressed columns = lp.by_columns;
    for (int entry : columns.entries(variable)) take(columns.indices[entry], factor * columns.values[entry]);
}

inline void solve_with_column(Lp& lp, int variable) {
    solve_with_entries(lp, [&](auto take) { give_column(lp, variable, 1, take); });
}

inline void solve_with_columns(Lp& lp, int count, const int* variables, Vector moves) {
    solve_with_entries(lp, [&](auto take) {
        for (int k = 0; k < count; ++k) give_column(lp, variables[k], moves[k], take);
    });
}

// Short columns first, since they fill the inverse least.
inline void order_by_sparsity(Lp& lp, int* variables, int count) {
    auto rank = [&](int v) { return std::pair(lp.names_a_row(v) ? 0 : lp.by_columns.count(v), v); };
    std::sort(variables, variables + count, [&](int a, int b) { return rank(a) < rank(b); });
}

inline PackList pivot_row_packs(const Lp& lp) { return lp.priced; }

inline void reclaim_pivot_vectors(Lp& lp) {
    zero(lp, lp.pivot_row, lp.variables);
    lp.priced.count = 0;
    list_whole_column(lp);
    std::fill_n(lp.is_priced, lp.variables / kLanes + sizeof(Bits), 0);
    std::fill_n(lp.wanted, count_words(std::min(lp.rows, lp.columns + 1)), 0);
    std::fill_n(lp.reached, count_words(lp.height / kLanes), 0);
}

// List the packs that are marked in `is_priced`, and clear the marks.
inline void list_priced(Lp& lp) {
    PackList priced{lp.priced.firsts};
    unsigned char* const marks = lp.is_priced;
    for (int first = 0, end = lp.variables / kLanes; first < end; first += sizeof(Bits)) {
        Bits word;
        memcpy(&word, marks + first, sizeof word);
        if (!word) continue;
        for (int pack = first; pack < first + int(sizeof word); ++pack) {
            priced.firsts[priced.count] = pack * kLanes;
            priced.count += marks[pack];
        }
        memset(marks + first, 0, sizeof word);
    }
    lp.priced = priced;
}

// Whole packs come first: to load one just after a store to one of its lanes would stall the core.
inline void price(Lp& lp, int) {
    const Compressed whole = lp.whole_packs, lone = lp.lone_entries;
    const Vector prices = lp.pivot_row, multiplier = lp.multiplier;
    const int *const slots = lp.busy_slots, *const tight_row = lp.tight_row;
    const int count = lp.busy_count, width = lp.width;
    unsigned char* const is_priced = lp.is_priced;
    Count steps = 0;
    for (Pack v : lp.priced) prices[v] = all(0);
    for (int k = 0, end = whole.starts[lp.rows] ? count : 0; k < end; ++k) {
        const int row = tight_row[slots[k]];
        const Number y = multiplier[slots[k]];
        for (int entry : whole.entries(row)) {
            const unsigned first = whole.indices[entry];
            prices[Pack{int(first)}] += y * Vector{whole.values}[Pack{entry * kLanes}];
            is_priced[first / kLanes] = 1;
        }
        steps += whole.count(row);
    }
    for (int k = 0; k < count; ++k) {
        const int row = tight_row[slots[k]];
        const Number y = prices[width + row] = multiplier[slots[k]];
        is_priced[unsigned(width + row) / kLanes] = 1;
        for (int entry : lone.entries(row)) {
            const unsigned j = lone.indices[entry];
            prices[j] += y * lone.values[entry];
            is_priced[j / kLanes] = 1;
        }
        steps += lone.count(row) + 1;
    }
    lp.unreported_work += kScatterCost * steps;
    list_priced(lp);
}

// The second vector is seldom as sparse as the first, so it is priced column by column.
inline void price_with(Lp& lp, Vector by_slot, Vector prices) {
    price(lp, lp.slots);
    const Compressed columns = lp.by_columns;
    const Vector y = prices.from(lp.width);
    zero(lp, y, lp.height);
    for (int slot : lp.team.each(lp.slots)) y[lp.tight_row[slot]] = by_slot[slot];
    for (Pack pack : lp.priced) {
        if (lp.names_a_row(pack.first)) break;
        prices[pack] = all(0);
        unsigned lanes = lanes_at_most(all(kSmallestNumber), magnitude(lp.pivot_row[pack]));
        for (; lanes; lanes &= lanes - 1) {
            const int j = pack.first + __builtin_ctz(lanes);
            Number sum = 0;
            for (int entry : columns.entries(j)) sum += y[columns.indices[entry]] * columns.values[entry];
            prices[j] = sum;
            lp.unreported_work += kScatterCost * columns.count(j);
        }
    }
    lp.unreported_work += 4 * lp.variables;  // The primal method also looks at every variable.
}

template <class Key, class... Each>
inline int select_in_pivot_row(Lp& lp, int* indices, Number limit, Key key, Each... carried) {
    int count = 0;
    for (Pack v : lp.priced) {
        for (unsigned lanes = lanes_at_most(key(v), all(limit)); lanes; lanes &= lanes - 1) {
            const int index = indices[count] = v.first + __builtin_ctz(lanes);
            ((carried.target[count] = carried.source[index]), ...);
            ++count;
        }
    }
    return count;
}

inline void multiply(Lp& lp, Vector point) {
    for (Pack i : lp.team.packs(lp.height)) lp.right_side[i] = point.from(lp.width)[i];
    const int count =
        lp.team.select(lp.width, lp.listed, 0, [=](Pack j) { return point[j] != 0 ? all(0) : all(1); });
    auto add = [&](int row, Number entry) { lp.right_side[row] += entry; };
    for (int k = 0; k < count; ++k) give_column(lp, lp.listed[k], point[lp.listed[k]], add);
}

}  // namespace fused
