// The products of a pivot with a scaled A that is kept without its zeros.
#pragma once

#include "inverse.hpp"

namespace fused {

inline void prepare_columns(Lp&) {}

inline void add_column(Lp& lp, int variable, Number factor) {
    if (lp.names_a_row(variable)) {
        lp.right_side[variable - lp.width] += factor;
        return;
    }
    const Compressed columns = lp.by_columns;
    for (int entry : columns.entries(variable)) {
        lp.right_side[columns.indices[entry]] += factor * columns.values[entry];
    }
}

inline void read_column(Lp& lp, int variable) {
    zero(lp, lp.right_side, lp.height);
    add_column(lp, variable, 1);
}

inline void combine_columns(Lp& lp, int count, const int* variables, Vector moves) {
    zero(lp, lp.right_side, lp.height);
    for (int k = 0; k < count; ++k) add_column(lp, variables[k], moves[k]);
}

// Short columns first, since they fill the inverse least.
inline void order_by_sparsity(Lp& lp, int* variables, int count) {
    auto rank = [&](int v) { return std::pair(lp.names_a_row(v) ? 0 : lp.by_columns.count(v), v); };
    std::sort(variables, variables + count, [&](int a, int b) { return rank(a) < rank(b); });
}

inline PackList pivot_row_packs(const Lp& lp) { return lp.priced; }

inline void reclaim_pivot_row(Lp& lp) {
    zero(lp, lp.pivot_row, lp.variables);
    lp.priced.count = 0;
}

inline void price(Lp& lp, int count) {
    const Compressed rows = lp.by_rows;
    const Vector prices = lp.pivot_row;
    const int packs = lp.variables / kLanes, width = lp.width;
    unsigned char* const is_priced = lp.is_priced;
    for (Pack v : lp.priced) prices[v] = all(0);
    std::fill_n(is_priced, packs + sizeof(Slots), 0);

    count = list_busy_slots(lp, count);
    for (int k = 0; k < count; ++k) {
        const int slot = lp.busy_slots[k], row = lp.tight_row[slot];
        const Number y = prices[width + row] = lp.multiplier[slot];
        is_priced[unsigned(width + row) / kLanes] = 1;
        for (int entry : rows.entries(row)) {
            const unsigned j = rows.indices[entry];
            prices[j] += y * rows.values[entry];
            is_priced[j / kLanes] = 1;
        }
        lp.unreported_work += kScatterCost * rows.count(row);
    }

    PackList priced{lp.priced.firsts};
    for (int first = 0; first < packs; first += sizeof(Slots)) {
        Slots flags;
        memcpy(&flags, is_priced + first, sizeof flags);
        if (!flags) continue;
        for (int pack = first; pack < first + int(sizeof flags); ++pack) {
            priced.firsts[priced.count] = pack * kLanes;
            priced.count += is_priced[pack];
        }
    }
    lp.priced = priced;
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
    for (int k = 0; k < count; ++k) add_column(lp, lp.listed[k], point[lp.listed[k]]);
}

}  // namespace fused
