"""Where pickles from version 0.1 look for `Solver`."""

from gpusimplex._solve.solver import Solver

__all__ = ["Solver"]
