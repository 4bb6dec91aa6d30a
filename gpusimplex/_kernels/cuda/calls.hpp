// The steps of the fused engine that stay functions on a GPU.
//
// NVRTC inlines all that it can. That makes 1.4 MB of code, ten times a GPU's instruction cache,
// and takes minutes to compile. So each step that is large and has several callers is kept apart.
#pragma once

#include "../simplex/lp.hpp"

namespace fused {

enum class Stop;
struct Answer;
struct Measured;

#define KEPT_APART __noinline__ inline

KEPT_APART bool load_matrix(Lp&);
KEPT_APART Status load_bounds(Lp&);
KEPT_APART void apply_bounds(Lp&);
KEPT_APART void rebuild(Lp&);

KEPT_APART void solve_with_basis(Lp&);
KEPT_APART void solve_with_transpose(Lp&, Vector, Vector);
KEPT_APART void price(Lp&, int, Vector, Vector);
KEPT_APART void exchange(Lp&, int, int);

KEPT_APART double refresh_values(Lp&);
KEPT_APART double refresh_reduced_costs(Lp&, bool);
KEPT_APART Stop run_dual(Lp&);
KEPT_APART Stop run_primal(Lp&);

KEPT_APART Measured measure_point(Lp&, Vector, Vector);
KEPT_APART Measured measure_multipliers(Lp&, Vector, Vector);
KEPT_APART Answer examine(Lp&, Status);

#undef KEPT_APART

}  // namespace fused
