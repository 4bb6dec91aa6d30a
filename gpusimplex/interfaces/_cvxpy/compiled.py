"""A DPP problem as CVXPY compiles it, at many values of its parameters.

The LP is: minimise c x + offset, where A x = b in the first rows and A x <= b in the rest. Each of
these numbers is an affine function of the parameters, so one sparse product gives it for the whole
batch.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy import settings
from cvxpy.reductions.complex2real import complex2real
from numpy.typing import ArrayLike

from gpusimplex._model.arrays import Floats, Indices, as_real
from gpusimplex.interfaces._cvxpy.parameters import checked_values


class _Parameters(NamedTuple):
    """CVXPY's vector of parameters: LP k has `shared`, plus ``values[:, k]`` at `places`."""

    shared: Floats
    places: Indices
    values: Floats


class Numbers:
    """A vector for each LP: the `tensor` times that LP's parameters."""

    def __init__(self, tensor: Any, parameters: _Parameters) -> None:
        self._tensor, self._parameters = scipy.sparse.csr_array(tensor, copy=True), parameters
        self._tensor.eliminate_zeros()
        self.constants: Floats = self._tensor @ parameters.shared
        self._coefficients = self._tensor[:, parameters.places]
        self.varies = np.diff(self._coefficients.indptr) > 0

    def magnitudes(self) -> Numbers:
        """The sum of the magnitudes of each number's terms."""
        shared, places, values = self._parameters
        return Numbers(abs(self._tensor), _Parameters(np.abs(shared), places, np.abs(values)))

    def at(self, places: Indices | slice = slice(None)) -> Floats:
        """Some of the entries, with a leading axis only if one of them varies."""
        if not self.varies[places].any():
            return self.constants[places]
        terms = (self._coefficients[places] @ self._parameters.values).T
        with np.errstate(invalid="ignore"):  # A NaN makes its own LP invalid.
            numbers: Floats = np.add(terms, self.constants[places], order="C")
        return numbers


class Compiled:
    """``entries[i]`` stands at ``A[rows[i], columns[i]]``, and `sides` is b."""

    def __init__(self, problem: Any, solver: Any, values: Mapping[Any, ArrayLike]) -> None:
        _require_batchable(problem)
        arrays, self.count = checked_values(problem, values)
        data, self._chain, _ = problem.get_problem_data(solver)
        program = self._program = data[settings.PARAM_PROB]
        self._problem, self.maximize = problem, isinstance(problem.objective, cp.Maximize)
        self._parameters = self._parameters_of(arrays)

        height, width = self.shape = data[settings.A].shape
        self.equalities = program.cone_dims.zero
        costs = Numbers(program.q, self._parameters)
        self.c, self.offset = costs.at(slice(width)), costs.at(slice(width, None))[..., 0]

        # The tensor has a row for each place of [-A, b], column by column. Most are empty.
        tensor = scipy.sparse.coo_array(program.A)
        places = np.unique(tensor.row[tensor.row < height * width])
        self.columns, self.rows = np.divmod(places, max(height, 1))
        self.entries = Numbers(-_rows_of(tensor, places), self._parameters)
        self.sides = Numbers(_side_tensor(tensor, self.shape), self._parameters)

    def columns_of(self, variable: Any) -> Indices:
        """In the variable's shape. An entry that is always zero has -1."""
        _require_among(variable, cp.Variable, self._problem.variables())
        numbers = self._program.split_solution(np.arange(1.0, self.shape[1] + 1))
        for reduction in reversed(self._chain.reductions):
            numbers = reduction.var_forward(numbers)
        found = as_real("numbers", numbers.get(variable.id, np.zeros(variable.shape)))
        return found.reshape(variable.shape).astype(np.intp) - 1

    def rows_of(self, constraint: Any) -> Indices:
        """In the constraint's shape."""
        _require_among(constraint, cp.Constraint, self._problem.constraints)
        key = self._chain.compose_constr_id_map().get(constraint.id, constraint.id)
        start = 0
        for earlier in self._program.constraints:
            if earlier.id == key:
                break
            start += earlier.size
        return np.arange(start, start + constraint.size).reshape(constraint.shape, order="F")

    def _parameters_of(self, arrays: Mapping[int, Floats]) -> _Parameters:
        program = self._program
        places, blocks = [np.empty(0, np.intp)], [np.empty((0, self.count))]
        for key, array in arrays.items():
            size = math.prod(array.shape[1:])
            by_entry = np.broadcast_to(array.reshape(len(array), size).T, (size, self.count))
            for inner, entries in self._entries_kept(key, array.shape[1:]).items():
                if inner in program.param_id_to_col:
                    places.append(program.param_id_to_col[inner] + np.arange(len(entries)))
                    blocks.append(by_entry[entries])
        shared, varying = _parameter_vector(program), np.concatenate(places)
        shared[varying] = 0
        return _Parameters(shared, varying, np.concatenate(blocks))

    def _entries_kept(self, key: int, shape: tuple[int, ...]) -> dict[int, Indices]:
        """A symmetric, diagonal or sparse parameter is compiled as a shorter one, with a new id."""
        numbers = {key: np.arange(math.prod(shape)).reshape(shape)}
        for reduction in self._chain.reductions:
            numbers = reduction.param_forward(numbers)
        return {inner: _flat(entries).astype(np.intp) for inner, entries in numbers.items()}


def side_terms(data: Mapping[str, Any]) -> Floats | float:
    """The sum of the magnitudes of each side's terms, at the parameters' own values."""
    program = data[settings.PARAM_PROB]
    if not program.parameters:
        return 0.0
    tensor = _side_tensor(scipy.sparse.coo_array(program.A), data[settings.A].shape)
    terms: Floats = abs(tensor).tocsr() @ np.abs(_parameter_vector(program))
    return terms


def _parameter_vector(program: Any) -> Floats:
    """CVXPY strings the parameters' values into one vector, which ends with a 1."""
    vector = np.ones(program.total_param_size + 1)
    for parameter in program.parameters:
        start = program.param_id_to_col[parameter.id]
        if parameter.value is not None:
            vector[start : start + parameter.size] = _flat(parameter.value)
    return vector


def _side_tensor(tensor: Any, shape: tuple[int, int]) -> Any:
    return _rows_of(tensor, math.prod(shape) + np.arange(shape[0]))


def _require_batchable(problem: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise TypeError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
    if not problem.variables():
        raise ValueError("the problem has no variables")
    if complex2real.accepts(problem):
        raise ValueError("the problem has complex numbers, but a batch takes only real ones")
    if problem.is_dcp() and not problem.is_dpp():  # CVXPY itself explains one that is not DCP.
        raise cp.error.DPPError(
            "the problem is not DPP, so it cannot be compiled once for all values; "
            "give a product or quotient of parameters a parameter of its own"
        )


def _require_among(part: Any, kind: type, parts: list[Any]) -> None:
    name = kind.__name__.lower()
    if not isinstance(part, kind):
        raise TypeError(f"expected one of the problem's {name}s, not {type(part).__name__}")
    if not any(part is other for other in parts):
        raise ValueError(f"the problem has no {name} {part}")


def _rows_of(tensor: Any, rows: Indices) -> Any:
    """For sorted `rows`, without the pointer for each of the tensor's rows that CSR would take."""
    is_wanted = np.isin(tensor.row, rows)
    places = np.searchsorted(rows, tensor.row[is_wanted]), tensor.col[is_wanted]
    return scipy.sparse.coo_array((tensor.data[is_wanted], places), (len(rows), tensor.shape[1]))


def _flat(value: Any) -> Any:
    return as_real("value", value).ravel("F")
