// Hands the fused engine's verification a claim that the engine did not make.

#include "cpu/lanes.hpp"
#include "cpu/team.hpp"
#include "simplex/fused.hpp"

using namespace fused;

// `states` runs over the columns and then the rows. `ray` is a primal ray, and `y` duals or a ray.
extern "C" bool holds(const Batch* batch, Status claim, const double* x, const double* y,
                      const double* ray, const double* states) {
    std::atomic<Status> reason{kUnfinished};
    Watch watch(reason, kInfinity);
    Team team(watch);
    alignas(64) static double workspace[1 << 16];
    Lp lp(team, *batch, workspace);
    load(lp);

    auto fill = [&](Vector vector, const double* columns, const double* rows, double row_padding) {
        for (int j = 0; j < lp.width; ++j) vector[j] = j < lp.columns ? columns[j] : 0;
        for (int i = 0; i < lp.height; ++i) {
            vector[lp.width + i] = rows && i < lp.rows ? rows[i] : row_padding;
        }
        return vector;
    };
    Residuals residuals;
    const Measured point = measure_point(lp, fill(lp.scratch[0], x, nullptr, 0), lp.scratch[1]);
    if (claim == kUnbounded) {
        const Measured edge = measure_point(lp, fill(lp.scratch[2], ray, nullptr, 0), lp.scratch[3]);
        return measure_infeasibility(lp, point) <= batch->primal_tolerance &&
               proves_descent(lp, edge, residuals);
    }
    fill(lp.scratch[2], batch->c[0], y, 0);
    for (int j = 0; j < lp.columns && claim == kInfeasible; ++j) lp.scratch[2][j] = 0;
    const Measured duals = measure_multipliers(lp, lp.scratch[2], lp.scratch[3]);
    if (claim == kInfeasible) return proves_infeasibility(lp, duals, residuals);
    fill(lp.pivot_row, states, states + lp.columns, kBasic);
    return proves_optimum(lp, point, duals, lp.pivot_row, find_objective(lp, point), residuals);
}
