"""The keyword options that every solve call takes."""

from __future__ import annotations

import inspect
import math
import numbers
import re
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar, get_args

from gpusimplex._model.problem import as_flag

if TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:  # Python 3.10 lacks it, and only type checkers need its meaning.
    Unpack = getattr(typing, "Unpack", typing.Optional)

_Documented = TypeVar("_Documented", bound=Callable[..., Any])

# The default comes first.
Engine = Literal["auto", "host", "fused"]
Method = Literal["auto", "primal", "dual"]
Pricing = Literal["auto", "dantzig", "bland", "devex", "steepest-edge"]
BasisUpdate = Literal[
    "auto",
    "inverse",
    "tableau",
    "product-form",
    "bartels-golub",
    "sparse-bartels-golub",
    "forrest-tomlin",
    "reid",
]
PhaseOne = Literal["auto", "artificial", "infeasibility-sum", "composite", "dual"]
Storage = Literal["float64", "float32"]

CHOICES: dict[str, tuple[str, ...]] = {
    "engine": get_args(Engine),
    "method": get_args(Method),
    "pricing": get_args(Pricing),
    "basis_update": get_args(BasisUpdate),
    "phase_one": get_args(PhaseOne),
    "storage": get_args(Storage),
}

_HELP = """
    Options, each with its default first. None also means the default.

    device: "auto", "cpu", "cuda" or "cuda:N". "auto" takes a GPU if that should be faster.
    engine: "auto", "host" (any size) or "fused" (a kernel for small LPs and batches).
    method: "auto", "primal" or "dual".
    pricing: "auto", "dantzig", "bland", "devex" or "steepest-edge".
    basis_update: "auto", "inverse", "tableau", "product-form", "bartels-golub",
        "sparse-bartels-golub", "forrest-tomlin" or "reid".
    phase_one: "auto", "artificial", "infeasibility-sum", "composite" or "dual".
    storage: "float64" or "float32", the precision in which A is kept.
    scaling: True or False. Whether to pivot on a copy with balanced rows and columns.
    primal_tolerance: 1e-7. How far x or a row may miss a bound.
    dual_tolerance: 1e-7. How far a dual may have the wrong sign.
    pivot_tolerance: 1e-9. The least pivot, after scaling.
    iteration_limit: none, or the most pivots for each LP.
    time_limit: none, or the most seconds for the whole call.
    threads: every core, or the most CPU threads for a batch.
    memory_limit: half of what is available, or the most bytes of working memory.
    progress: a bar for a long batch on a terminal or in a notebook; or True or False.

    To set pricing, basis_update, phase_one or storage selects the host engine.
    """

# What SciPy and HiGHS call our options.
_SPELLINGS = {
    "iteration_limit": ("maxiter", "max_iter", "max_iters", "simplex_iteration_limit"),
    "time_limit": ("timeout", "max_time"),
    "primal_tolerance": ("tol", "primal_feasibility_tolerance", "kkt_tolerance"),
    "dual_tolerance": (
        "dual_feasibility_tolerance",
        "optimality_tolerance",
        "ipm_optimality_tolerance",
    ),
    "progress": ("disp", "verbose", "msg", "output_flag", "log_to_console"),
    "method": ("solver", "simplex_strategy"),
    "pricing": (
        "pivot",
        "bland",
        "simplex_dual_edge_weight_strategy",
        "simplex_primal_edge_weight_strategy",
    ),
    "scaling": ("autoscale", "simplex_scale_strategy"),
    "threads": ("parallel", "workers", "n_jobs"),
}
_OUR_NAMES = {theirs: ours for ours, spellings in _SPELLINGS.items() for theirs in spellings}

# Keywords that are no options of ours, and what to do without them.
_ADVICE = {
    "client": "only solve_batch takes a client",
    "outputs": "only solve_batch takes outputs",
    "maximize": "pass it to the Problem",
    "presolve": "an LP is presolved whenever that should pay",
    "options": "pass each as a keyword, such as time_limit=10",
    "integrality": "gpusimplex solves only continuous LPs",
    "bounds": "state them as lower and upper, or call linprog",
    **dict.fromkeys(("x0", "basis", "warm_start"), "pass an earlier result's basis as start"),
    **dict.fromkeys(
        ("A_ub", "b_ub", "A_eq", "b_eq"),
        "state the rows as A, row_lower and row_upper, or call linprog",
    ),
}

_TOLERANCES = ("primal_tolerance", "dual_tolerance", "pivot_tolerance")
_LEAST_COUNTS = {"iteration_limit": 0, "threads": 1, "memory_limit": 1}


class Keywords(TypedDict, total=False):
    """The options as a caller gives them, for editors and type checkers."""

    device: str | None
    engine: Engine | None
    method: Method | None
    pricing: Pricing | None
    basis_update: BasisUpdate | None
    phase_one: PhaseOne | None
    storage: Storage | None
    scaling: bool | None
    primal_tolerance: float | None
    dual_tolerance: float | None
    pivot_tolerance: float | None
    iteration_limit: float | None  # As for the memory, 1e6 and infinity will do.
    time_limit: float | None
    threads: int | None
    memory_limit: float | None
    progress: bool | None


@dataclass(frozen=True)
class Options:
    """The same, checked, and with their defaults."""

    device: str = "auto"
    engine: str = "auto"
    method: str = "auto"
    pricing: str = "auto"
    basis_update: str = "auto"
    phase_one: str = "auto"
    storage: str = "float64"
    scaling: bool = True
    primal_tolerance: float = 1e-7
    dual_tolerance: float = 1e-7
    pivot_tolerance: float = 1e-9
    iteration_limit: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    memory_limit: int | None = None
    progress: bool | None = None


_DEFAULTS = Options()
_DEFAULT_VALUES = vars(_DEFAULTS)


def lists_options(call: _Documented) -> _Documented:
    """Append the options to a public call's docstring."""
    if call.__doc__:
        call.__doc__ = "\n\n".join(map(inspect.cleandoc, (call.__doc__, _HELP)))
    return call


def parse_options(given: Mapping[str, object]) -> Options:
    """Check a call's keywords, and name the first that is wrong."""
    if not given:
        return _DEFAULTS
    options = object.__new__(Options)  # Its constructor would cost as much as a tiny solve.
    vars(options).update(_DEFAULT_VALUES)
    for name, value in given.items():
        vars(options)[name] = _checked(name, value)
    _refuse_contradictions(options)
    return options


def _refuse_contradictions(options: Options) -> None:
    if options.method == "dual" and options.phase_one in ("artificial", "composite"):
        raise ValueError(
            f"phase_one={options.phase_one!r} belongs to the primal method; with method='dual', "
            "use 'infeasibility-sum' or 'dual'"
        )
    if options.storage == "float32" and options.basis_update == "tableau":
        raise ValueError(
            "basis_update='tableau' keeps a float64 array as large as A, "
            "which storage='float32' is there to avoid"
        )


def suggestion(word: object, known: Iterable[str]) -> str:
    """A hint to append to the message about a mistyped word, if any known word is close."""
    import difflib

    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _checked(name: str, value: object) -> Any:
    if name not in _DEFAULT_VALUES:
        hint = suggestion(_OUR_NAMES.get(str(name).lower(), name), _DEFAULT_VALUES)
        hint = f"; {_ADVICE[name]}" if name in _ADVICE else hint
        raise TypeError(f"there is no option {name!r}{hint}")
    if value is None:
        return _DEFAULT_VALUES[name]
    if name in CHOICES:
        return _choice(name, value)
    if name in _TOLERANCES:
        return _tolerance(name, value)
    if name in _LEAST_COUNTS:
        return _count(name, value)
    if name == "time_limit":
        return _seconds(value)
    return _device(value) if name == "device" else as_flag(name, value)


def _choice(name: str, value: object) -> str:
    choices = CHOICES[name]
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} is {value!r}, not one of {listed}{suggestion(value, choices)}")
    return value


def _device(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", value):
        raise ValueError(f"device is {value!r}, not one of 'auto', 'cpu', 'cuda', 'cuda:N'")
    return value


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:  # A whole number of hundreds of digits.
        return -math.inf if value < 0 else math.inf


def _tolerance(name: str, value: object) -> float:
    tolerance = _number(name, value)
    if not 0 < tolerance < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}")
    return tolerance


def _count(name: str, value: object) -> int | None:
    count, least = _number(name, value), _LEAST_COUNTS[name]
    if count == math.inf and name != "threads":
        return None if name == "iteration_limit" else 1 << 62
    if not (count >= least and count.is_integer()):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return min(int(count), 1 << 62)  # It must fit the kernels' 64-bit integers.


def _seconds(value: object) -> float:
    seconds = _number("time_limit", value)
    if not seconds >= 0:
        raise ValueError(f"time_limit must be at least 0 seconds, not {value!r}")
    return seconds
