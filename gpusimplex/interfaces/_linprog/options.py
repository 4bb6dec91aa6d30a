"""SciPy's method names and options, as ours."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from gpusimplex._model.options import Options, parse_options, suggestion
from gpusimplex._model.problem import as_flag
from gpusimplex.interfaces._linprog.scipy_types import warn

_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")

_RENAMED = {
    "maxiter": ("iteration_limit",),
    "time_limit": ("time_limit",),
    "primal_feasibility_tolerance": ("primal_tolerance",),
    "dual_feasibility_tolerance": ("dual_tolerance",),
    "tol": ("primal_tolerance", "dual_tolerance"),
}

_PRICING: dict[str, dict[object, str]] = {
    "simplex_dual_edge_weight_strategy": {
        "dantzig": "dantzig",
        "devex": "devex",
        "steepest": "steepest-edge",
        "steepest-devex": "auto",
    },
    "pivot": {"mrc": "auto", "bland": "bland"},
    "bland": {False: "auto", True: "bland"},
}

_FLAGS = ("disp", "presolve")

# They tune steps that our engines do not have.
_IGNORED = (
    *("autoscale", "rr", "rr_method", "maxupdate", "mast", "mip_rel_gap", "mip_max_nodes"),
    *("ipm_optimality_tolerance", "alpha0", "beta", "sparse", "lstsq", "sym_pos", "cholesky"),
    *("pc", "ip", "permc_spec"),
)

_SCIPYS = frozenset({*_RENAMED, *_PRICING, *_FLAGS, *_IGNORED})
_OURS = frozenset({"client", *(field.name for field in fields(Options))})


def read_method(method: str) -> str:
    """Every name gets the same engines, which choose their own method unless an option does."""
    name = str(method).lower()
    if name not in _METHODS:
        raise ValueError(f"Unknown solver '{method}'{suggestion(name, _METHODS)}")
    return name


def read_options(given: Mapping[str, Any] | None) -> tuple[dict[str, Any], bool]:
    """The keywords for `solve`, and whether to print the result.

    As in SciPy, an unknown option, or a bad value for one of SciPy's, is ignored with a warning.
    """
    if given is None:
        return {}, False
    if not isinstance(given, Mapping):
        raise TypeError(f"options must be a dictionary, not {type(given).__name__}")
    ours: dict[str, Any] = {}
    for name, value in given.items():
        if name in _SCIPYS:
            try:
                ours |= {} if value is None else _translated(name, value)
            except (TypeError, ValueError) as error:
                warn(f"Invalid option value: {name}={value!r} is ignored, since {error}.")
        elif name in _OURS:
            ours[name] = None if (name, value) == ("threads", 0) else value  # HiGHS's "all".
        else:
            hint = suggestion(name, sorted(_SCIPYS | _OURS)) or "."
            warn(f"Unrecognized options detected: {{{name!r}: {value!r}}}{hint}")
    return ours, ours.pop("disp", False)


def _translated(name: str, value: Any) -> dict[str, Any]:
    if name in _RENAMED:
        ours = dict.fromkeys(_RENAMED[name], value)
        parse_options(ours)
        return ours
    if name in _PRICING:
        rule = _PRICING[name].get(value.lower() if isinstance(value, str) else value)
        if rule is None:
            raise ValueError(f"it must be one of {', '.join(map(repr, _PRICING[name]))}")
        return {"pricing": rule}
    is_set = name in _FLAGS and as_flag(name, value)
    return {"disp": is_set} if name == "disp" else {}
