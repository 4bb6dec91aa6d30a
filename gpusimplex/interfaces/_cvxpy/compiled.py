"""A DPP problem as CVXPY compiles it, at many values of its parameters.

The LP is: minimise c x + offset, where A x = b in the first rows and A x <= b in the rest, and x is
within its bounds. Each of these numbers is an affine function of the parameters, so one sparse
product gives it for the whole batch.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy import settings
from cvxpy.reductions.complex2real import complex2real
from numpy.typing import ArrayLike

from gpusimplex._model.arrays import Floats, Indices, as_real
from gpusimplex.interfaces._cvxpy.parameters import checked_values


class Numbers:
    """A vector for each LP k: ``constants + coefficients @ parameters[:, k]``."""

    def __init__(self, constants: Floats, coefficients: Any, parameters: Floats) -> None:
        self.constants, self._coefficients, self._parameters = constants, coefficients, parameters
        self.varies = np.diff(coefficients.indptr) > 0

    def at(self, places: Indices | slice = slice(None)) -> Floats:
        """Some of the entries, with a leading axis only if one of them varies."""
        if not self.varies[places].any():
            return self.constants[places]
        terms = (self._coefficients[places] @ self._parameters).T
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
        self._take_parameters(arrays)

        height, width = self.shape = data[settings.A].shape
        self.equalities = program.cone_dims.zero
        costs = self._numbers(program.q)
        self.c, self.offset = costs.at(slice(width)), costs.at(slice(width, None))[..., 0]
        self.lower = self._bounds(program.lb_tensor, program.lower_bounds, -np.inf)
        self.upper = self._bounds(program.ub_tensor, program.upper_bounds, np.inf)

        # The tensor has a row for each place of [-A, b], column by column. Most are empty.
        tensor = scipy.sparse.coo_array(program.A)
        places = np.unique(tensor.row[tensor.row < height * width])
        self.columns, self.rows = np.divmod(places, max(height, 1))
        self.entries = self._numbers(-_rows_of(tensor, places))
        self.sides = self._numbers(_rows_of(tensor, height * width + np.arange(height)))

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

    def _take_parameters(self, arrays: Mapping[int, Floats]) -> None:
        """CVXPY strings the parameters into one vector, which ends with a 1."""
        program = self._program
        self._shared = np.ones(program.total_param_size + 1)
        for parameter in program.parameters:
            start = program.param_id_to_col[parameter.id]
            if parameter.value is not None:
                self._shared[start : start + parameter.size] = _flat(parameter.value)
        places, blocks = [np.empty(0, np.intp)], [np.empty((0, self.count))]
        for key, array in arrays.items():
            for inner, entries in self._entries_kept(key, array.shape[1:]).items():
                if inner in program.param_id_to_col:
                    places.append(program.param_id_to_col[inner] + np.arange(len(entries)))
                    block = array.reshape(len(array), np.prod(array.shape[1:], dtype=int)).T[
                        entries
                    ]
                    blocks.append(np.broadcast_to(block, (len(entries), self.count)))
        self._varying, self._parameters = np.concatenate(places), np.concatenate(blocks)
        self._shared[self._varying] = 0

    def _entries_kept(self, key: int, shape: tuple[int, ...]) -> dict[int, Indices]:
        """A symmetric, diagonal or sparse parameter is compiled as a shorter one, with a new id."""
        numbers = {key: np.arange(np.prod(shape, dtype=int)).reshape(shape)}
        for reduction in self._chain.reductions:
            numbers = reduction.param_forward(numbers)
        return {inner: _flat(entries).astype(np.intp) for inner, entries in numbers.items()}

    def _numbers(self, tensor: Any) -> Numbers:
        tensor = scipy.sparse.csr_array(tensor, copy=True)
        tensor.eliminate_zeros()
        return Numbers(tensor @ self._shared, tensor[:, self._varying], self._parameters)

    def _bounds(self, tensor: Any, constants: Floats | None, absent: float) -> Floats:
        if tensor is not None:
            return self._numbers(tensor).at()
        return np.full(self.shape[1], absent if constants is None else constants, float)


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
