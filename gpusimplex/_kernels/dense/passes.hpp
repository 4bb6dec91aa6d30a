// Passes down a dense matrix, shared out among a team.
#pragma once

#include "../simplex/lp.hpp"

namespace fused {

// Two sums made in one pass over a matrix, since reading it is what takes the time.
struct TwoReals {
    Real first, second;

    void operator+=(const TwoReals& terms) {
        first += terms.first;
        second += terms.second;
    }
};

struct TwoVectors {
    Vector first, second;
};

inline void put(Vector sums, Pack pack, Real sum) { sums[pack] = sum; }
inline void put(TwoVectors sums, Pack pack, const TwoReals& sum) {
    sums.first[pack] = sum.first;
    sums.second[pack] = sum.second;
}

// sums[pack] is start(pack) plus the sum of term(row, pack) down the column.
template <class Sums, class Start, class Term>
inline void sum_columns(Team& team, int rows, int length, Sums sums, Start start, Term term) {
    team.tiles(length, [&](auto tile) {
        constexpr int size = decltype(tile)::size;
        using Sum = decltype(term(0, Pack{}));
        Sum partial[size];
        for (int k = 0; k < size; ++k) partial[k] = start(tile[k]);
        in_batches<Team::kRowsInAPass>(rows, [&](int first, auto batched) {
            constexpr int count = decltype(batched)::size;
            Sum terms[count][size];
            for (int row = 0; row < count; ++row) {
                for (int k = 0; k < size; ++k) terms[row][k] = term(first + row, tile[k]);
            }
            if (count > 1) team.issue_loads();
            for (int row = 0; row < count; ++row) {
                for (int k = 0; k < size; ++k) partial[k] += terms[row][k];
            }
        });
        for (int k = 0; k < size; ++k) put(sums, tile[k], partial[k]);
    });
    team.sync();  // The sums are whole.
}

template <class Sums, class Term>
inline void sum_columns(Team& team, int rows, int length, Sums sums, Term term) {
    sum_columns(team, rows, length, sums, [](Pack) { return decltype(term(0, Pack{})){}; }, term);
}

// target[row][pack] = entry(row, pack), which may read the entry that it replaces.
template <class Entry>
inline void fill_rows(Team& team, int rows, int length, Matrix target, Entry entry) {
    in_batches<Team::kRowsAtOnce>(rows, [&](int first, auto batched) {
        constexpr int size = decltype(batched)::size;
        for (Pack pack : team.packs(length)) {
            Real entries[size];
            for (int row = 0; row < size; ++row) entries[row] = entry(first + row, pack);
            for (int row = 0; row < size; ++row) target[first + row][pack] = entries[row];
        }
    });
}

}  // namespace fused
