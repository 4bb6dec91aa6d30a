"""The values that a batch gives a problem's parameters, checked as CVXPY would check each one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from numpy.typing import ArrayLike

from gpusimplex._fused.inputs import common_count
from gpusimplex._model.arrays import Floats, as_real, first

_SIGNS = {"nonneg", "pos", "nonpos", "neg"}


def checked_values(problem: Any, values: Mapping[Any, ArrayLike]) -> tuple[dict[int, Floats], int]:
    """Each varying parameter's values by its id, and the number of LPs."""
    if not isinstance(values, Mapping) or not values:
        raise TypeError("values must map at least one parameter to its values: {price: prices}")
    parameters = {parameter.id: parameter for parameter in problem.parameters()}
    for key in values:
        if not isinstance(key, cp.Parameter):
            raise TypeError(f"a key of values must be a cvxpy.Parameter, not {type(key).__name__}")
        if key.id not in parameters:
            raise ValueError(f"the problem has no parameter {key.name()}")
    arrays = {parameter.id: _checked(parameter, array) for parameter, array in values.items()}
    for key in parameters.keys() - arrays:
        _require_value(parameters[key])
    # Names need not differ.
    lengths = {f"{parameters[key].name()} (id {key})": len(array) for key, array in arrays.items()}
    return arrays, common_count(lengths) or 0


def _require_value(parameter: Any) -> None:
    if isinstance(parameter, cp.CallbackParam):
        raise ValueError(
            f"{parameter.name()} is a CallbackParam, whose value may differ from LP to LP; "
            "give its values too"
        )
    if (parameter.value_sparse if parameter.sparse_idx else parameter.value) is None:
        raise cp.error.ParameterError(
            f"{parameter.name()} has no value; set its `value`, or give it one for each LP"
        )


def _checked(parameter: Any, values: ArrayLike) -> Floats:
    name = parameter.name()
    array = np.asarray(as_real(name, values), float)
    if not array.ndim or array.shape[1:] != parameter.shape:
        wanted = ", ".join(("number of LPs", *map(str, parameter.shape)))
        raise ValueError(f"the values of {name} have shape {array.shape}, but need ({wanted})")
    _require_attributes(parameter, array)
    return array


def _require_attributes(parameter: Any, array: Floats) -> None:
    """The problem was compiled on the promise of them, so a value that breaks one would be given
    the answer to another problem.
    """
    attributes = [name for name, value in parameter.attributes.items() if value]
    if not attributes:
        return
    with np.errstate(invalid="ignore"):  # An infinite value is its own projection.
        distances = np.abs(array - _projected(parameter, array, attributes))
    if (is_far := distances > settings.GENERAL_PROJECTION_TOL).any():
        raise ValueError(
            f"value {first(is_far)[0]} of {parameter.name()} breaks what the parameter was "
            f"declared with: {', '.join(attributes)}"
        )


def _projected(parameter: Any, array: Floats, attributes: list[str]) -> Any:
    if parameter.sparse_idx:
        pattern = np.zeros(parameter.shape, bool)
        pattern[parameter.sparse_idx] = True
        array = np.where(pattern, array, 0)
    elif not _SIGNS.issuperset(attributes):  # CVXPY projects one value at a time.
        members = [as_real("value", parameter.project(member)) for member in array]
        array = np.reshape(members, array.shape)
    return array.clip(
        0 if parameter.is_nonneg() else -np.inf, 0 if parameter.is_nonpos() else np.inf
    )
