"""Write one small file of each format that users store: ``python write.py FOLDER``.

Run it with a release installed, and keep the folder. `test_stored_files.py` opens them all.
"""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import gpusimplex as gs

A = [[1, 0], [0, 2], [3, 2]]
NAMES = {"row_names": ["metal", "wood", "glass"], "column_names": ["doors", "windows"]}


def workshop():
    return gs.Problem([3, 5], A, row_upper=[4, 12, 18], maximize=True, offset=1, **NAMES)


def batch():
    """An optimal LP, an infeasible one and an invalid one."""
    row_upper = [[4, 12, 18], [4, 12, -1], [4, np.nan, 18]]
    return {"c": [3, 5], "A": A, "row_upper": row_upper, "maximize": True}


def public_objects():
    problem, pivots = workshop(), []
    result = gs.solve(problem)
    gs.solve(problem, callback=pivots.append)
    solver = gs.Solver(problem, method="dual", primal_tolerance=1e-8, iteration_limit=50)
    solver.solve()
    return {
        "Problem": problem,
        "Result": result,
        "Patched": gs.Patched([[1.0, 2.0]], (0, 1), [3.0, 4.0]),
        "BatchResult": gs.solve_batch(**batch()),
        "Basis": result.basis,
        "Sensitivity": gs.sensitivity(problem, result),
        "Solver": solver,
        "Pivot": pivots[-1],
        "Residuals": gs.Residuals(1e-9, 2e-9, 3e-9, 4e-9),
        "Status": gs.Status.UNBOUNDED,
        "State": gs.State.AT_UPPER,
        "FormatError": gs.FormatError("model.lp", 7, "a row has no sense"),
        "functions": [gs.solve, gs.solve_batch, gs.solve_many, gs.linprog, gs.read, gs.sensitivity],
    }


def run(*arguments):
    subprocess.run([sys.executable, "-m", *arguments], check=False)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    objects = public_objects() | {"linprog": gs.linprog([-3, -5], A, [4, 12, 18])}
    for name, value in objects.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
    for suffix in ("npz", "mps", "lp"):
        gs.write(workshop(), f"model.{suffix}")
    for suffix in ("json", "csv"):
        gs.write_solution(objects["Result"], f"solution.{suffix}", workshop())
    gs.write_basis(objects["Basis"], "basis.bas", workshop())
    np.savez("batch.npz", **batch())
    run("gpusimplex", "batch", "batch.npz", "results.npz")
    run("bench", "--quick", "--only", "costs-40x80", "--device", "cpu", "--output", ".")
    for name in ("benchmark.md", "benchmark.png"):
        os.remove(name)
