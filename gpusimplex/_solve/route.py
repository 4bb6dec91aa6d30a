"""The route: which device, engine and start an LP or a batch gets, and why.

`choose_route` is the only place that decides. What lies below `_solve/` does as the route says.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from gpusimplex._device.gpu import LEAST_WORK_FOR_GPU, Gpu, find_gpu
from gpusimplex._device.placement import gpu_of
from gpusimplex._kernels.cpu import compiled_engine
from gpusimplex._model.basis import Basis, State
from gpusimplex._model.counting import counted
from gpusimplex._model.options import Options
from gpusimplex._model.problem import Problem, crossed_bounds, matrix_of, resident_matrix
from gpusimplex._model.run import estimate_work, group_size
from gpusimplex._solve.payoff import Payoff

# Beyond this many operations the fused engine's matrices outgrow the cache, and the host engine's
# matrix products make up for its Python.
_MOST_FUSED_WORK = 1.5e9

# The fused engine inverts a basis column by column. Beyond this many the inverse leaves the cache,
# and the host engine's LAPACK is the faster.
_MOST_FUSED_COLUMNS = 520

# Below this many operations, the simplex method is done before a crash has been prepared.
_LEAST_CRASH_WORK = 2.5e7

# Up to this many operations, the fused engine factorizes a basis anew and finishes in less time
# than the host engine takes to go on from factors that it has.
_MOST_REFACTORIZED_WORK = 1e8

# Any other value of these options needs the host engine.
_ANY_ENGINE = {"pricing": "auto", "basis_update": "auto", "phase_one": "auto", "storage": "float64"}

_MAY_SHRINK = "it has short rows or singleton columns, or a smaller dual"


class Role(Enum):
    """Who asks for the solve. The value is how the log names the work."""

    LP = "an LP"
    BATCH = "a batch"
    SOLVER = "a Solver's LP"  # The host engine keeps its factors from one solve to the next.
    NEIGHBOUR = "the next LP of a batch"  # Likewise.
    PRESOLVED = "a presolved LP"  # Or the LP as given, if presolve came to nothing.
    WHOLE = "the whole LP"  # A crash has found it a basis, or has none to offer.
    SUBPROBLEM = "a subproblem"  # A stage of a crash.
    RETRY = "a rerouted LP"  # The fused engine gave up on it.


STAGES = Role.WHOLE, Role.SUBPROBLEM  # Of a crash.


class Task(NamedTuple):
    """What is to be solved. A batch has no `problem` and no `start`."""

    role: Role
    rows: int
    columns: int
    lps: int = 1
    problem: Problem | None = None
    start: Basis | None = None
    has_callback: bool = False

    @property
    def home(self) -> Gpu | None:
        """The GPU that already holds the matrix of a single LP."""
        return gpu_of(resident_matrix(self.problem)) if self.problem else None

    def __str__(self) -> str:
        what = counted(self.lps, "LP") if self.role is Role.BATCH else self.role.value
        return f"{what} of {self.rows:,} x {self.columns:,}"


class Machine(NamedTuple):
    """What there is to solve on. Each is a function, since finding out can take a second."""

    compiled_engine: Callable[[], object] = compiled_engine
    find_gpu: Callable[[str, float], Gpu | None] = find_gpu


class Route(NamedTuple):
    """A batch on the host engine is solved one LP at a time, each by a route of its own."""

    device: str  # "cpu" or "cuda:N".
    engine: str  # "fused" or "host". After a crash, each subproblem has its own.
    crash: bool
    group_size: int  # How many neighbours of a batch may go on from each other.
    reason: str
    presolve: bool = False  # What it leaves gets a route of its own.

    @property
    def gpu(self) -> Gpu | None:
        return find_gpu(self.device)

    def __str__(self) -> str:
        if self.presolve:
            return f"through presolve, because {self.reason}"
        way = "from a crash basis" if self.crash else f"with the {self.engine} engine"
        groups = f", in groups of {self.group_size}" if self.group_size > 1 else ""
        return f"on {self.device} {way}{groups}, because {self.reason}"


def choose_route(task: Task, options: Options, machine: Machine) -> Route:
    """Raises if the options ask for a device or an engine that cannot be had."""
    work = estimate_work(task.rows, task.columns)
    home = task.home if options.device in ("auto", "cuda") else None
    if _should_presolve(task, options):
        gpu = machine.find_gpu(options.device, 0)
        return Route(gpu.name if gpu else "cpu", "host", False, 1, _MAY_SHRINK, presolve=True)
    if work >= _LEAST_CRASH_WORK and _may_crash(task, options, work):
        gpu = home or machine.find_gpu(options.device, 0)
        reason = "the LP is large, and no option says how to solve it"
        return Route(gpu.name if gpu else "cpu", "host", True, 1, reason)
    is_small = task.role in (Role.RETRY, Role.SUBPROBLEM) and work < LEAST_WORK_FOR_GPU
    gpu = None if is_small else home or machine.find_gpu(options.device, task.lps * work)
    engine, reason = _required_engine(task, options, machine, gpu) or _faster_engine(
        task, options, work, gpu
    )
    if engine == "fused":
        groups = group_size(task.lps)
    else:
        groups = task.lps if work > _MOST_REFACTORIZED_WORK else 1
    return Route(gpu.name if gpu else "cpu", engine, False, groups, reason)


def _should_presolve(task: Task, options: Options) -> bool:
    return (
        task.problem is not None
        and Payoff(task.lps).is_large(task.rows, task.columns)
        and task.role in (Role.LP, Role.SOLVER)
        and task.start is None
        and task.home is None
        and _is_left_to_us(task, options)
        and Payoff(task.lps).repays_presolve(matrix_of(task.problem), options.memory_limit)
    )


def _may_crash(task: Task, options: Options, work: float) -> bool:
    return (
        task.problem is not None
        and task.role in (Role.LP, Role.SOLVER, Role.PRESOLVED)
        and not _has_factors_to_keep(task, work)
        and _is_left_to_us(task, options)
    )


def _is_left_to_us(task: Task, options: Options) -> bool:
    """Whether no argument says how to solve it, and its bounds alone do not settle it."""
    return (
        options.engine == options.method == "auto"
        and options.scaling
        and not _need_of_host_engine(task, options)
        and not (task.problem and crossed_bounds(task.problem))
    )


def _required_engine(
    task: Task, options: Options, machine: Machine, gpu: Gpu | None
) -> tuple[str, str] | None:
    """The engine and the reason, if there is no choice."""
    if task.role is Role.RETRY:
        return "host", "the fused engine gave up on it"
    if options.engine == "host":
        return "host", "engine is 'host'"
    if need := _need_of_host_engine(task, options):
        if options.engine == "fused":
            raise ValueError(f"only the host engine takes {need}, but engine is 'fused'")
        return "host", f"only that engine takes {need}"
    if gpu is None and machine.compiled_engine() is None:
        lack = "gpusimplex was installed without its compiled module"
        if options.engine == "fused":
            raise ValueError(
                f"engine is 'fused', but {lack}; install it again with a C++17 compiler at hand"
            )
        return "host", lack
    return ("fused", "engine is 'fused'") if options.engine == "fused" else None


def _faster_engine(task: Task, options: Options, work: float, gpu: Gpu | None) -> tuple[str, str]:
    if _has_factors_to_keep(task, work):
        return "host", "that engine goes on from the last solve's factors"
    if gpu is not None and task.lps >= gpu.limits.multiprocessors:
        return "fused", "there is an LP for each multiprocessor"
    if gpu is not None and task.role in STAGES:
        return "host", "the fused engine would use only one multiprocessor"
    basic = 0 if task.start is None else int((task.start.columns == State.BASIC).sum())
    if basic > _MOST_FUSED_COLUMNS:
        return "host", "the starting basis is too large for the cache"
    if work <= _MOST_FUSED_WORK:
        return "fused", "an LP of this size fits in the cache"
    limit = options.iteration_limit if gpu is None and task.role is not Role.BATCH else None
    if limit is not None and basic + limit <= _MOST_FUSED_COLUMNS:
        return "fused", "so few pivots keep the basis in the cache"
    return "host", "an LP of this size does not fit in the cache"


def _has_factors_to_keep(task: Task, work: float) -> bool:
    """A Solver's first solve has none to lose, so it takes the fastest way."""
    goes_on = task.role in (Role.SOLVER, Role.NEIGHBOUR) and task.start is not None
    return goes_on and work > _MOST_REFACTORIZED_WORK


def _need_of_host_engine(task: Task, options: Options) -> str | None:
    """The first argument that only the host engine takes."""
    for name, usual in _ANY_ENGINE.items():
        if (value := getattr(options, name)) != usual:
            return f"{name}={value!r}"
    return "a callback" if task.has_callback else None
