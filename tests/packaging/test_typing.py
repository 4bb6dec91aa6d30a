"""What a caller's type checker makes of the public calls."""

import re
import subprocess
import sys
from pathlib import Path

PROGRAM = """\
import gpusimplex as gs

lp = gs.Problem([1], [[1]])
gs.solve(lp, time_limit=3, method="dual", memory_limit=1e9, threads=None)
gs.solve(lp, time_limt=3)  # wrong
gs.solve(lp, method="dule")  # wrong
gs.solve_many([lp], time_limit="3")  # wrong
gs.Solver(lp, pricing="steepest_edge")  # wrong
results = gs.solve_batch([1], [[1]], engine="fuse")  # wrong
one: gs.Result = results[0]
some: gs.BatchResult = results[:1][[0]][results.status == 0]
"""


def test_mypy_rejects_a_mistyped_option_or_choice(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", program]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    rejected = {int(line) for line in re.findall(r"program\.py:(\d+): error", run.stdout)}
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert rejected == {number for number, line in lines if line.endswith("# wrong")}, run.stdout
