"""Which engine takes an LP."""

from __future__ import annotations

from gpusimplex._kernels.cpu import compiled_engine
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, crossed_bounds, shape_of
from gpusimplex._model.run import estimate_work

# Beyond this many operations the fused engine's matrices outgrow the cache, and the host engine's
# matrix products make up for its Python.
_MOST_FUSED_WORK = 1.5e9

# The fused engine inverts a basis column by column. Beyond this many the inverse leaves the cache,
# and the host engine's LAPACK is the faster.
_MOST_FUSED_COLUMNS = 520

# Below this many operations, the simplex method is done before a shortcut has been prepared.
_LEAST_SHORTCUT_WORK = 2.5e7

_ANY_ENGINE = {"pricing": "auto", "basis_update": "auto", "phase_one": "auto", "storage": "float64"}
_ANY_WAY = {**_ANY_ENGINE, "engine": "auto", "method": "auto", "scaling": True}


def can_use_fused(options: Options, *, on_gpu: bool, has_callback: bool = False) -> bool:
    """Whether the options and the installation allow it. Raises if it is asked for in vain."""
    if options.engine == "host":
        return False
    given = [name for name, usual in _ANY_ENGINE.items() if getattr(options, name) != usual]
    asked = [f"{name}={getattr(options, name)!r}" for name in given] + ["a callback"] * has_callback
    if asked and options.engine == "fused":
        raise ValueError(f"only the host engine takes {asked[0]}, but engine is 'fused'")
    if asked:
        return False
    is_built = on_gpu or compiled_engine() is not None
    if not is_built and options.engine == "fused":
        raise ValueError(
            "engine is 'fused', but gpusimplex was installed without its compiled module; "
            "install it again with a C++17 compiler at hand"
        )
    return is_built


def prefers_fused(options: Options, rows: int, columns: int) -> bool:
    """Whether it is the better engine, where it can be used."""
    return options.engine == "fused" or estimate_work(rows, columns) <= _MOST_FUSED_WORK


def prefers_fused_alone(
    problem: Problem, options: Options, start: Basis | None, *, on_gpu: bool
) -> bool:
    """As `prefers_fused`, for one LP, where it is known how large the basis is or can become."""
    if options.engine == "fused":
        return True
    basic = 0 if start is None else int((start.columns == State.BASIC).sum())
    limit = options.iteration_limit
    if not on_gpu and limit is not None and basic + limit <= _MOST_FUSED_COLUMNS:
        return True
    return basic <= _MOST_FUSED_COLUMNS and prefers_fused(options, *shape_of(problem))


def may_take_shortcut(problem: Problem, options: Options) -> bool:
    """Whether the LP is large, and the caller has left it to us how to solve it."""
    return (
        estimate_work(*shape_of(problem)) >= _LEAST_SHORTCUT_WORK
        and all(getattr(options, name) == usual for name, usual in _ANY_WAY.items())
        and not crossed_bounds(problem)
    )
