// Weighted sums for the host engine's kernels. A few neighbouring threads, its *lanes*, share each
// sum, and the grid's second axis counts the jobs that one launch does.
#pragma once

// Memory is read four doubles at a time. With eight lanes, a warp has four sums of eight terms in
// hand, so it wastes none of a read, whether the sums or the terms are neighbours in memory.
constexpr int kLanes = 8;

__device__ inline long long thread_number() {
  return static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
}

__device__ inline long long own_sum() { return thread_number() / kLanes; }
__device__ inline int own_lane() { return threadIdx.x % kLanes; }

// Some rows or columns of a matrix, each with its weight.
struct Combination {
  const long long* places;
  const double* weights;
  long long count;

  // This lane's part of the weighted sum of entries[place * stride].
  template <class Entry>
  __device__ double part_of(const Entry* entries, long long stride = 1) const {
    double part = 0.0;
    for (long long term = own_lane(); term < count; term += kLanes)
      part += weights[term] * entries[places[term] * stride];
    return part;
  }
};

// The sum of the lanes' parts. Every thread must call it, even one that has no sum of its own.
__device__ inline double total_of(double part) {
  for (int distance = kLanes / 2; distance > 0; distance /= 2)
    part += __shfl_xor_sync(~0u, part, distance);
  return part;
}
