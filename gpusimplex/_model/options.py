"""The keyword options that every solve call takes."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from gpusimplex._model.problem import as_flag

# The default comes first.
CHOICES = {
    "engine": ("auto", "host", "fused"),
    "method": ("auto", "primal", "dual"),
    "pricing": ("auto", "dantzig", "bland", "devex", "steepest-edge"),
    "basis_update": (
        "auto",
        "inverse",
        "tableau",
        "product-form",
        "bartels-golub",
        "sparse-bartels-golub",
        "forrest-tomlin",
        "reid",
    ),
    "phase_one": ("auto", "artificial", "infeasibility-sum", "composite", "dual"),
    "storage": ("float64", "float32"),
}

_TOLERANCES = ("primal_tolerance", "dual_tolerance", "pivot_tolerance")
_LEAST_COUNTS = {"iteration_limit": 0, "threads": 1, "memory_limit": 1}


@dataclass(frozen=True)
class Options:
    """Checked options. `docs/interface.md` says what each means."""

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


def parse_options(given: Mapping[str, object]) -> Options:
    """Check a call's keywords, and name the first that is wrong."""
    if not given:
        return _DEFAULTS
    options = Options(**{name: _checked(name, value) for name, value in given.items()})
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
    names = [field.name for field in fields(Options)]
    if name == "client":
        raise TypeError("only solve_batch takes a client")
    if name not in names:
        raise TypeError(f"there is no option {name!r}{suggestion(name, names)}")
    if value is None:
        return getattr(_DEFAULTS, name)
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
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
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
