// The small steps before a product with the inverse or with A, each fused into one kernel.
//
// A launch makes one vector for each job, with an entry for each row of A. The first two kernels
// begin with the same arguments:
//
//     given               a vector for each job: the part that the slacks give
//     starts              job j's combination is places and weights from starts[j] to starts[j + 1]
//     place_of            each row's place among the `tight` rows, or negative if it is not tight
//     row_factors         the rows' scale factors, which the device's A does not have in it
//
// Only a sum's first lane touches that sum's entry of a vector, so no kernel here has a barrier.
#include "sums.hpp"

__device__ inline Combination own_combination(const long long* starts, const long long* places,
                                              const double* weights) {
  const long long start = starts[blockIdx.y];
  return {places + start, weights + start, starts[blockIdx.y + 1] - start};
}

// sides = given + row_factors * (A[:, places] @ weights), and tight_sides = sides[tight].
// A is `doubles` or `singles`, and the other is null.
extern "C" __global__ void form_right_sides(const double* given, const long long* starts,
                                            const long long* places, const double* weights,
                                            const long long* place_of, const double* row_factors,
                                            long long rows, long long tight, const double* doubles,
                                            const float* singles, long long columns, double* sides,
                                            double* tight_sides) {
  const Combination combination = own_combination(starts, places, weights);
  const long long job = blockIdx.y, row = own_sum();
  double part = 0.0;
  if (row < rows)
    part = singles ? combination.part_of(singles + row * columns)
                   : combination.part_of(doubles + row * columns);
  const double sum = total_of(part);
  if (row >= rows || own_lane() != 0) return;

  const double entry = given[job * rows + row] + row_factors[row] * sum;
  sides[job * rows + row] = entry;
  if (place_of[row] >= 0) tight_sides[job * tight + place_of[row]] = entry;
}

// For y = weights @ B^-1[places]:  tight_y = y[tight], and `given` becomes row_factors * y, which
// is what A is priced with. Row t of `inverse` is the column of B^-1 for the tight row at place t.
extern "C" __global__ void form_multipliers(double* given, const long long* starts,
                                            const long long* places, const double* weights,
                                            const long long* place_of, const double* row_factors,
                                            long long rows, long long tight, const double* inverse,
                                            double* tight_y) {
  const Combination combination = own_combination(starts, places, weights);
  const long long job = blockIdx.y, row = own_sum(), place = row < rows ? place_of[row] : -1;
  const double sum = total_of(place >= 0 ? combination.part_of(inverse + place * rows) : 0.0);
  if (row >= rows || own_lane() != 0) return;

  if (place >= 0) tight_y[job * tight + place] = sum;
  given[job * rows + row] = row_factors[row] * (given[job * rows + row] + sum);
}

// prices = multipliers @ A, in double precision, for an A that is stored in single. A row whose
// multiplier is zero is not read.
extern "C" __global__ void price_singles(const double* multipliers, const float* singles,
                                         long long rows, long long columns, double* prices) {
  const long long job = blockIdx.y, column = own_sum();
  double part = 0.0;
  for (long long row = own_lane(); column < columns && row < rows; row += kLanes) {
    const double multiplier = multipliers[job * rows + row];
    if (multiplier != 0.0) part += multiplier * singles[row * columns + column];
  }
  const double price = total_of(part);
  if (column < columns && own_lane() == 0) prices[job * columns + column] = price;
}
