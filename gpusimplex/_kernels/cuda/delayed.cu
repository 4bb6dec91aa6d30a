// The tableau and its Gram matrix, whose rank-one updates wait as terms:
//
//     matrix = stored - lefts^T rights
//
// All three are in C order, and term t is outer(lefts[t], rights[t]). cuda_delayed.py fills in the
// structs. No kernel here reads what it writes, and no entry has two writers: none needs
// a barrier.
#include "sums.hpp"

constexpr int kMostUpdates = 2, kMostLines = 3;

// New terms for one matrix. A pivot first clears its row and its column, in the older terms too.
struct Update {
  double *stored, *lefts, *rights;
  const double *new_lefts, *new_rights;
  long long rows, columns, old_terms, new_terms;
  long long row, column;  // Negative if this is no pivot.
};

struct Updates {
  Update each[kMostUpdates];
};

extern "C" __global__ void record_updates(const Updates updates) {
  const Update update = updates.each[blockIdx.y];
  const long long rows = update.rows, columns = update.columns, i = thread_number();
  if (i < update.new_terms * rows) update.lefts[update.old_terms * rows + i] = update.new_lefts[i];
  if (i < update.new_terms * columns)
    update.rights[update.old_terms * columns + i] = update.new_rights[i];

  if (update.row < 0) return;
  if (i < columns) update.stored[update.row * columns + i] = 0.0;
  if (i < rows && i != update.row) update.stored[i * columns + update.column] = 0.0;
  if (i < update.old_terms) {
    update.lefts[i * rows + update.row] = 0.0;
    update.rights[i * columns + update.column] = 0.0;
  }
}

// One row of a matrix, or a combination of its rows. A column is a row of the transpose, which has
// the two strides, and the lefts and the rights, the other way round.
struct Line {
  const double *stored, *lefts, *rights;
  double* term_weights;  // For a combination, what each term's right is taken times.
  double* result;
  Combination combination;
  long long single;  // The one row, or negative for the combination.
  long long rows, columns, row_stride, column_stride, terms;
};

struct Lines {
  Line each[kMostLines];
};

// Comes before `read_lines`: term_weights = lefts[:, places] @ weights.
extern "C" __global__ void weigh_terms(const Lines lines) {
  const Line line = lines.each[blockIdx.y];
  const long long term = own_sum();
  const bool has_sum = line.single < 0 && term < line.terms;
  const double weight =
      total_of(has_sum ? line.combination.part_of(line.lefts + term * line.rows) : 0.0);
  if (has_sum && own_lane() == 0) line.term_weights[term] = weight;
}

__device__ inline double stored_part(const Line& line, long long column) {
  const double* const entries = line.stored + column * line.column_stride;
  if (line.single < 0) return line.combination.part_of(entries, line.row_stride);
  return own_lane() == 0 ? entries[line.single * line.row_stride] : 0.0;
}

__device__ inline double waiting_part(const Line& line, long long column) {
  const bool is_single = line.single >= 0;
  const double* const weights = is_single ? line.lefts + line.single : line.term_weights;
  const long long stride = is_single ? line.rows : 1;
  double part = 0.0;
  for (long long term = own_lane(); term < line.terms; term += kLanes)
    part += weights[term * stride] * line.rights[term * line.columns + column];
  return part;
}

extern "C" __global__ void read_lines(const Lines lines) {
  const Line line = lines.each[blockIdx.y];
  const long long column = own_sum();
  const bool has_sum = column < line.columns;
  const double entry =
      total_of(has_sum ? stored_part(line, column) - waiting_part(line, column) : 0.0);
  if (has_sum && own_lane() == 0) line.result[column] = entry;
}
