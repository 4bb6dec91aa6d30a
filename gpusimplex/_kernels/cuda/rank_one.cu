// The rank-one update of the basis inverse, in place:  matrix -= outer(left, right).
//
// The matrix is in C order. A thread keeps to one column and a warp lies along a row, so every
// access is coalesced, and a warp skips a row whose multiplier is zero as one. No entry has two
// writers and the vectors are only read, so no barrier is needed.

__global__ void subtract_outer(double* __restrict__ matrix, const double* __restrict__ left,
                               const double* __restrict__ right, long long rows,
                               long long columns) {
  const long long column = static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
  if (column >= columns) return;
  const double factor = right[column];

  const long long first = static_cast<long long>(blockIdx.y) * blockDim.y + threadIdx.y;
  const long long stride = static_cast<long long>(gridDim.y) * blockDim.y;
  for (long long row = first; row < rows; row += stride) {
    const double multiplier = left[row];
    if (multiplier != 0.0) matrix[row * columns + column] -= multiplier * factor;
  }
}
