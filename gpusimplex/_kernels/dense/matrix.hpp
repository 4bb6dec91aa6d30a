// The products of a pivot with a dense, scaled A.
#pragma once

#include "inverse.hpp"

namespace fused {

// Before the first pivot on a matrix.
inline void prepare_columns(Lp& lp) {
    const Matrix A = lp.A, transpose = lp.transpose;
    if (!transpose.data || lp.has_transpose) return;
    lp.has_transpose = true;
    for (Pack i : lp.team.packs(lp.height)) {
        for (int j = 0; j < lp.columns; j += kLanes) {
            Real square[kLanes];
            for (int k = 0; k < kLanes; ++k) square[k] = A[i.first + k][Pack{j}];
            turn_square(square);
            for (int k = 0; k < kLanes; ++k) transpose[j + k][i] = square[k];
        }
    }
}

// Part of a column of [A I].
inline Real column_of(const Lp& lp, int variable, Pack i) {
    if (lp.names_a_row(variable)) return is_at(i, variable - lp.width) ? all(1) : all(0);
    const bool has_transpose = lp.transpose.data && lp.has_transpose;  // A constant on a GPU.
    return has_transpose ? lp.transpose[variable][i] : lp.A.column(variable, i);
}

// pivot_column = inverse @ a structural's column
inline void solve_with_column(Lp& lp, int variable) {
    for (Pack i : lp.team.packs(lp.height)) lp.right_side[i] = column_of(lp, variable, i);
    lp.team.sync();  // Every member reads all of the right side.
    solve_with_basis(lp);
}

// pivot_column = inverse @ the sum of moves[k] times the column of variables[k]
inline void solve_with_columns(Lp& lp, int count, const int* variables, Vector moves) {
    sum_columns(lp.team, count, lp.height, lp.right_side,
                [&](int k, Pack i) { return moves[k] * column_of(lp, variables[k], i); });
    solve_with_basis(lp);
}

// The packs outside which the pivot column is zero.
inline auto pivot_column_packs(const Lp& lp) { return lp.team.packs(lp.height); }

// Into the order that keeps a rebuild cheap.
inline void order_by_sparsity(Lp&, int*, int) {}

inline void price_logicals(Lp& lp, int count, Vector by_slot, Vector prices) {
    const Vector of_logicals = prices.from(lp.width);
    for (Pack i : lp.team.packs(lp.height)) of_logicals[i] = all(0);
    lp.team.sync();  // The zeros come before the scattering, and `by_slot` is whole.
    for (int slot : lp.team.each(count)) of_logicals[lp.tight_row[slot]] = by_slot[slot];
}

// Before `price`, unless the multipliers are a row of the inverse.
inline void list_multipliers(Lp&) {}

// pivot_row = y @ [A I], where y is `multiplier` on the first `count` tight rows, and else zero.
inline void price(Lp& lp, int count) {
    price_logicals(lp, count, lp.multiplier, lp.pivot_row);
    sum_columns(lp.team, count, lp.width, lp.pivot_row, [&](int slot, auto j) {
        return lp.multiplier[slot] * lp.A[lp.tight_row[slot]][j];
    });
}

// The same over all slots, and for a second vector too. Its `prices` are right wherever the pivot
// row is not zero.
inline void price_with(Lp& lp, Vector by_slot, Vector prices) {
    price_logicals(lp, lp.slots, lp.multiplier, lp.pivot_row);
    price_logicals(lp, lp.slots, by_slot, prices);
    sum_columns(lp.team, lp.slots, lp.width, TwoVectors{lp.pivot_row, prices}, [&](int slot, auto j) {
        const Real entry = lp.A[lp.tight_row[slot]][j];
        return TwoReals{lp.multiplier[slot] * entry, by_slot[slot] * entry};
    });
}

// The packs outside which the pivot row is zero, and Team::select over those alone.
inline auto pivot_row_packs(const Lp& lp) { return lp.team.packs(lp.variables); }

template <class... Arguments>
inline int select_in_pivot_row(Lp& lp, Arguments... arguments) {
    return lp.team.select(lp.variables, arguments...);
}

// For when the pivot row or column serves as scratch.
inline void reclaim_pivot_vectors(Lp&) {}

// A column of A costs about this many times as much to read as the same length of a row.
constexpr int kColumnCost = 8;

// List the columns where x is not zero, if A @ x is quicker through them. Else returns kNone.
inline int list_few_nonzeros(Lp& lp, Vector x) {
    if (!Team::kTakesWideLps || lp.columns < Count(kColumnCost) * lp.rows) return kNone;
    const int count =
        lp.team.select(lp.width, lp.listed, 0, [=](Pack j) { return x[j] != 0 ? all(0) : all(1); });
    return count <= lp.columns / kColumnCost ? count : kNone;
}

// right_side = [A I] @ point
inline void multiply(Lp& lp, Vector point) {
    const Matrix A = lp.A;
    const int* columns = lp.listed;
    if (const int count = list_few_nonzeros(lp, point); count != kNone) {
        for (Pack i : lp.team.packs(lp.height)) {
            Real sum = all(0);
            ROLLED for (int k = 0; k < count; ++k) sum += point[columns[k]] * A.column(columns[k], i);
            lp.right_side[i] = sum;
        }
    } else {
        lp.team.sum_rows(lp.rows, lp.width, lp.right_side,
                         [=](int i, auto j) { return A[i][j] * point[j]; });
    }
    for (Pack i : lp.team.packs(lp.height)) lp.right_side[i] += point.from(lp.width)[i];
}

// A = convert(rows that lie `stride` apart), and zeros in the padding.
template <class Convert>
inline void copy_rows(Lp& lp, const double* source, int stride, Convert convert) {
    const Matrix A = lp.A;
    const int columns = lp.columns, whole = kLanes > 1 ? columns / kLanes * kLanes : 0;
    if (whole > 0) {  // Whole packs are quicker to read.
        fill_rows(lp.team, lp.rows, whole, A, [&](int i, Pack j) {
            return convert(read_some(source + Offset(i) * stride + j.first, kLanes));
        });
    }
    fill_rows(lp.team, lp.rows, lp.width - whole, {A.data + whole, A.stride}, [&](int i, Pack j) {
        return convert(read(source + Offset(i) * stride + whole, columns - whole, j));
    });
    ROLLED for (int i = lp.rows; i < lp.height; ++i) {
        for (Pack j : lp.team.packs(lp.width)) A[i][j] = all(0);
    }
}

}  // namespace fused
