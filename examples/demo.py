"""Solve a model file, and then the same model under many prices at once. `make demo` runs this."""

import time
from pathlib import Path

import numpy as np

import gpusimplex as gs

lp = gs.read(Path(__file__).with_name("feed.lp"))
result = gs.solve(lp)
print(f"feed.lp: {result.status.name}, {result.engine} engine on {result.device}")
print(f"The cheapest feed costs {result.objective:.2f} a tonne.\n")

# Installed with no C++ compiler, there is only the host engine, which is slow on tiny LPs.
scenarios = 50_000 if result.engine == "fused" else 500

# Prices get a leading axis, so they vary from LP to LP. All else is shared.
prices = lp.c * np.random.default_rng(0).lognormal(0, 0.2, (scenarios, len(lp.c)))
began = time.perf_counter()
results = gs.solve_batch(prices, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper)
seconds = time.perf_counter() - began

optimal = np.count_nonzero(results.status == gs.Status.OPTIMAL)
print(
    f"{optimal:,} of {len(results):,} price scenarios solved and verified in {seconds:.2f} s, "
    f"{results.engine} engine on {results.device}"
)
low, high = np.percentile(results.objective, [5, 95])
print(f"In nine of ten, the cheapest feed costs {low:.2f} to {high:.2f} a tonne.\n")

print(f"{'share of the mix':<16}{'today':>8}{'mean':>8}")
for name, today, mean in zip(lp.column_names, result.x, results.x.mean(axis=0), strict=True):
    print(f"{name:<16}{today:>8.1%}{mean:>8.1%}")
