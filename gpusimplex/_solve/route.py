"""The route: which device, engine and start an LP or a batch gets, and why.

`choose_route` is the only place that decides. What lies below `_solve/` does as the route says.
"""

from __future__ import annotations

from typing import NamedTuple

from gpusimplex._device.gpu import Gpu, find_gpu
from gpusimplex._fused.cuda.shapes import size_class
from gpusimplex._model.basis import State
from gpusimplex._model.options import Options
from gpusimplex._model.problem import crossed_bounds, matrix_of
from gpusimplex._model.run import estimate_work, group_size
from gpusimplex._solve import prediction, sparsity
from gpusimplex._solve.machine import Machine
from gpusimplex._solve.payoff import Payoff
from gpusimplex._solve.prediction import Algorithm, Load
from gpusimplex._solve.task import STAGES, Role, Task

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

NOT_COMPILED = "gpusimplex was installed without its compiled module"
HOW_TO_COMPILE = (
    "install GCC or Clang for C++17, and then gpusimplex again with pip's "
    "--force-reinstall --no-cache-dir"
)

# These go wherever they finish sooner, even if the options name a GPU.
_FREE_TO_MOVE = Role.SUBPROBLEM, Role.RETRY

_MAY_SHRINK = "it has short rows or singleton columns, or a smaller dual"


class Route(NamedTuple):
    """A batch on the host engine is solved one LP at a time, each by a route of its own."""

    device: str  # "cpu" or "cuda:N".
    engine: str  # "fused" or "host". After a crash, each subproblem has its own.
    crash: bool
    group_size: int  # How many neighbours of a batch may go on from each other.
    reason: str
    presolve: bool = False  # What it leaves gets a route of its own.
    skips_zeros: bool = False  # Whether the fused engine keeps A without its zeros.
    build: str = ""  # A name for the kernels that it needs compiled on a GPU.

    @property
    def gpu(self) -> Gpu | None:
        return find_gpu(self.device)

    def __str__(self) -> str:
        if self.presolve:
            return f"through presolve, because {self.reason}"
        how = "by a crash if one suits it" if self.crash else f"with the {self.engine} engine"
        how += ", skipping zeros" * self.skips_zeros
        groups = f", in groups of {self.group_size}" if self.group_size > 1 else ""
        return f"on {self.device} {how}{groups}, because {self.reason}"


def choose_route(task: Task, options: Options, machine: Machine) -> Route:
    """Raises if the options ask for a device or an engine that cannot be had."""
    if not _should_presolve(task, options, machine):
        return _route_as_given(task, options, machine)
    if _gpu_may_outrun_presolve(task, options):
        route = _route_as_given(task, options, machine)
        if route.device != "cpu":
            return route
    if options.device.startswith("cuda"):  # If it was asked for in vain, it fails before any work.
        machine.find_gpu(options.device)
    return Route("cpu", "host", False, 1, _MAY_SHRINK, presolve=True)


def _route_as_given(task: Task, options: Options, machine: Machine) -> Route:
    is_named = options.device.startswith("cuda")
    needs_gpu = (is_named and task.role not in _FREE_TO_MOVE) or (
        options.engine == "fused" and machine.compiled_engine() is None
    )
    if needs_gpu and (gpu := _find_gpu(task, options, machine)):
        return _route_on(gpu.name, gpu.limits.multiprocessors, task, options, machine)
    on_cpu = _route_on("cpu", 0, task, options, machine)
    work = task.lps * estimate_work(task.rows, task.columns)
    if options.device == "cpu" or work < prediction.LEAST_GPU_WORK:
        return on_cpu
    return _sooner_route(on_cpu, task, options, machine)


def _find_gpu(task: Task, options: Options, machine: Machine) -> Gpu | None:
    home = task.home if options.device in ("auto", "cuda") else None
    return home or machine.find_gpu(options.device)


def _sooner_route(on_cpu: Route, task: Task, options: Options, machine: Machine) -> Route:
    """`on_cpu`, unless a GPU should be faster. CUDA is started only if a large GPU would be."""
    load, algorithm = _load_of(task, options), _algorithm_of(on_cpu, task, options)
    cores = machine.cores()
    threads = min(cores, options.threads or cores)  # Which does not bind BLAS.
    cpu_seconds = prediction.cpu_seconds(
        algorithm, load, threads if on_cpu.engine == "fused" else cores
    )

    def compared(device: str, multiprocessors: int, start_seconds: float) -> Route:
        on_gpu = _route_on(device, multiprocessors, task, options, machine)
        algorithm = _algorithm_of(on_gpu, task, options)
        seconds = prediction.gpu_seconds(algorithm, load, multiprocessors, threads)
        if not machine.is_compiled(on_gpu.build):
            seconds += prediction.COMPILE_SECONDS
        seconds += start_seconds
        times = f"the CPU should take {_shown(cpu_seconds)} and a GPU {_shown(seconds)}"
        return _because(on_gpu if seconds < cpu_seconds else on_cpu, times)

    if not machine.is_started():
        if cpu_seconds <= prediction.START_SECONDS:
            return _because(on_cpu, "the CPU should be done before a GPU has started")
        hoped = compared("cuda", prediction.ASSUMED_MULTIPROCESSORS, prediction.START_SECONDS)
        if hoped.device == "cpu":
            return hoped
    if (gpu := _find_gpu(task, options, machine)) is None:
        return _because(on_cpu, "no GPU is usable")
    return compared(gpu.name, gpu.limits.multiprocessors, 0.0)


def _route_on(
    device: str, multiprocessors: int, task: Task, options: Options, machine: Machine
) -> Route:
    """The best route on one device. The CPU has no multiprocessors."""
    work = estimate_work(task.rows, task.columns)
    skips_zeros = not multiprocessors and _suits_sparse_storage(task, options, machine)
    crash = not skips_zeros and task.problem is not None and _suits_crash(task, options, work)
    if skips_zeros:
        engine, reason = "fused", "A is mostly zeros"
    elif crash:
        engine, reason = "host", "the LP is large and no option says how to solve it"
    elif required := _required_engine(task, options, machine, on_gpu=multiprocessors > 0):
        engine, reason = required
    else:
        engine, reason = _faster_engine(task, options, work, multiprocessors)
    if task.lps == 1 or (task.inputs is not None and task.inputs.is_patched):
        groups = 1
    elif engine == "fused":
        groups = group_size(task.lps, task.rows)
    else:
        groups = task.lps if work > _MOST_REFACTORIZED_WORK else 1
    build = _build_of(engine, task, options) if multiprocessors else ""
    return Route(device, engine, crash, groups, reason, skips_zeros=skips_zeros, build=build)


def _build_of(engine: str, task: Task, options: Options) -> str:
    """The fused kernel is compiled for each size class, and the host engine's kernels once."""
    if engine == "host":
        return engine
    drafts = options.scaling and not task.is_warm
    return size_class(task.rows, task.columns, may_draft=drafts).name


def _should_presolve(task: Task, options: Options, machine: Machine) -> bool:
    # A Solver sends a GPU one matrix in its life, so its first solve goes as its later ones will.
    keeps_a_matrix = task.role is Role.SOLVER and options.device.startswith("cuda")
    payoff = Payoff(task.lps, task.is_warm or keeps_a_matrix)
    if not payoff.is_large(task.rows, task.columns) or not _is_left_to_us(task, options):
        return False
    if task.problem is not None:
        if task.role not in (Role.LP, Role.SOLVER) or task.home is not None:
            return False
        return payoff.repays_presolve(matrix_of(task.problem), options.memory_limit)
    return (
        task.inputs is not None
        and task.inputs.shares_matrix
        and task.inputs.home is None
        and not task.is_presolved
        and machine.compiled_engine() is not None  # It verifies the answers.
        and payoff.repays_presolve(task.inputs.arrays["A"], options.memory_limit)
    )


def _gpu_may_outrun_presolve(task: Task, options: Options) -> bool:
    """A GPU can solve many small LPs sooner than one core can reduce them."""
    if options.device == "cpu":
        return False
    load, multiprocessors = _load_of(task, options), prediction.ASSUMED_MULTIPROCESSORS
    seconds = prediction.gpu_seconds(Algorithm.FUSED, load, multiprocessors)
    return seconds < Payoff(task.lps).least_seconds(task.rows, task.columns)


def _suits_sparse_storage(task: Task, options: Options, machine: Machine) -> bool:
    if not sparsity.is_mostly_zeros(task):
        return False
    required = _required_engine(task, options, machine, on_gpu=False)
    return (required is None or required[0] == "fused") and sparsity.fits(
        task, options.memory_limit
    )


def _suits_crash(task: Task, options: Options, work: float) -> bool:
    """For a batch, whether each of its LPs would, if they were solved in turn."""
    return (
        work >= _LEAST_CRASH_WORK
        and task.role in (Role.LP, Role.BATCH, Role.SOLVER, Role.PRESOLVED)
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
    task: Task, options: Options, machine: Machine, *, on_gpu: bool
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
    if not on_gpu and machine.compiled_engine() is None:
        if options.engine == "fused":
            raise ValueError(f"engine is 'fused', but {NOT_COMPILED}; {HOW_TO_COMPILE}")
        return "host", NOT_COMPILED
    return ("fused", "engine is 'fused'") if options.engine == "fused" else None


def _faster_engine(
    task: Task, options: Options, work: float, multiprocessors: int
) -> tuple[str, str]:
    if _has_factors_to_keep(task, work):
        return "host", "that engine goes on from the last solve's factors"
    basic = 0 if task.start is None else int((task.start.columns == State.BASIC).sum())
    if basic > _MOST_FUSED_COLUMNS:
        return "host", "the starting basis is too large for the cache"
    if multiprocessors:
        return _faster_engine_on_gpu(task, options, multiprocessors)
    if work <= _MOST_FUSED_WORK:
        return "fused", "an LP of this size fits in the cache"
    limit = options.iteration_limit if task.role is not Role.BATCH else None
    if limit is not None and basic + limit <= _MOST_FUSED_COLUMNS:
        return "fused", "so few pivots keep the basis in the cache"
    return "host", "an LP of this size does not fit in the cache"


def _faster_engine_on_gpu(task: Task, options: Options, multiprocessors: int) -> tuple[str, str]:
    load = _load_of(task, options)
    fused, host = (
        prediction.gpu_seconds(algorithm, load, multiprocessors)
        for algorithm in (Algorithm.FUSED, _host_algorithm(task, options))
    )
    if fused <= host and task.role not in STAGES:
        return "fused", "a thread block for each LP is the faster way"
    return "host", "one thread block is too slow for an LP of this size"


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


def _algorithm_of(route: Route, task: Task, options: Options) -> Algorithm:
    if route.skips_zeros:
        return Algorithm.SPARSE
    return Algorithm.FUSED if route.engine == "fused" else _host_algorithm(task, options)


def _host_algorithm(task: Task, options: Options) -> Algorithm:
    is_crashed = _suits_crash(task, options, estimate_work(task.rows, task.columns))
    return Algorithm.CRASH if is_crashed else Algorithm.HOST


def _load_of(task: Task, options: Options) -> Load:
    if task.inputs is None:
        matrices = int(task.home is None)
    else:
        matrices = task.lps if task.inputs.varies("A") else 1
    return Load(task.rows, task.columns, task.lps, matrices, task.is_warm, options.iteration_limit)


def _because(route: Route, more: str) -> Route:
    return route._replace(reason=f"{route.reason}, and {more}")


def _shown(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):g} s"
