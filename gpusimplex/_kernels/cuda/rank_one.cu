// The rank-one update of the basis inverse, in place:  matrix -= outer(left, right).
//
// The matrix is in C order, with a row for each column of the inverse that is kept. Two changes
// come first, each left out if its index is negative:
//
//   - Row `renewed_row` becomes a copy of `source_row`, or else zeros. The source lies beyond the
//     last row, so nothing writes to it.
//   - Column `cleared_column` becomes zeros, so that a large pivot cancels nothing. It is `left`,
//     so it is already zero in the rows that are skipped.
//
// A thread keeps to one column and a warp lies along a row, so every access is coalesced, and a
// warp skips a row whose multiplier is zero as one. No entry has two writers, so no barrier is
// needed.

extern "C" __global__ void subtract_outer(double* __restrict__ matrix,
                                          const double* __restrict__ left,
                                          const double* __restrict__ right, long long rows,
                                          long long columns, long long cleared_column,
                                          long long renewed_row, long long source_row) {
  const long long column = static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (column >= columns) return;
  const double factor = right[column];

  const long long first = static_cast<long long>(blockIdx.y) * blockDim.y + threadIdx.y;
  const long long stride = static_cast<long long>(gridDim.y) * blockDim.y;
  for (long long row = first; row < rows; row += stride) {
    const double multiplier = left[row];
    if (multiplier == 0.0 && row != renewed_row) continue;
    const long long source = row == renewed_row ? source_row : row;
    const bool is_cleared = source < 0 || column == cleared_column;
    const double entry = is_cleared ? 0.0 : matrix[source * columns + column];
    matrix[row * columns + column] = entry - multiplier * factor;
  }
}
