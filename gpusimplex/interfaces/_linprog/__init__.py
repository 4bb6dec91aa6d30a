"""SciPy's `linprog` on our engines. Nothing here imports SciPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpusimplex._model.arrays import Floats
from gpusimplex._model.basis import Basis
from gpusimplex._model.options import lists_options, parse_options
from gpusimplex._model.status import Status
from gpusimplex._solve.batch import solve_batch
from gpusimplex.interfaces._conventions import solve_or_stop
from gpusimplex.interfaces._linprog.arguments import (
    GeneralForm,
    attainable_arrays,
    basis_at,
    problem_of,
    read_form,
    read_point,
)
from gpusimplex.interfaces._linprog.options import read_method, read_options
from gpusimplex.interfaces._linprog.results import batch_result, single_result, snapshot
from gpusimplex.interfaces._linprog.scipy_types import Record, warn


@lists_options
def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[Any], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    *,
    start: Basis | None = None,
) -> Record:
    """Minimise ``c @ x`` subject to ``A_ub @ x <= b_ub``, ``A_eq @ x == b_eq`` and `bounds`.

    The arguments and the result are those of `scipy.optimize.linprog`. Beyond it, any array may
    have one more, leading, axis for a batch, and the result has a `basis`.

    bounds: one pair (lower, upper) for all columns, or one for each. None is no bound.
    method: any of SciPy's names. All get the same engines.
    callback: is given the state of the solve after each pivot.
    options: a dict of SciPy's options, such as "maxiter" and "disp", or of those below.
    x0: a vertex to start from, used only if method is "revised simplex".
    integrality: must mark no variable as an integer.
    start: an earlier result's `basis`.
    """
    takes_a_point = read_method(method) == "revised simplex"
    if integrality is not None and np.any(integrality):
        raise ValueError(
            "integrality marks integer variables, but gpusimplex solves only continuous LPs; "
            "leave it out to solve the relaxation, or use scipy.optimize.milp"
        )
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be a function, not {type(callback).__name__}")
    ours, is_displayed = read_options(options)
    client = ours.pop("client", None)
    form = read_form(c, A_ub, b_ub, A_eq, b_eq, bounds, parse_options(ours).memory_limit)
    point = None if x0 is None else read_point(x0, form)
    if point is not None and not takes_a_point:
        warn("x0 is used only when method is 'revised simplex'; pass a basis as start instead.")
        point = None

    if not form.is_batch:
        answer = _solve_single(form, start, point, callback, ours)
    elif callback is None and point is None:
        results = solve_batch(**attainable_arrays(form), start=start, client=client, **ours)
        answer = batch_result(form, results)
    else:
        raise ValueError(f"{'callback' if point is None else 'x0'} is for one LP, not for a batch")
    if is_displayed:
        print(answer)
    return answer


def _solve_single(
    form: GeneralForm,
    start: Basis | None,
    x0: Floats | None,
    callback: Callable[[Any], object] | None,
    options: Mapping[str, Any],
) -> Record:
    problem = problem_of(form)
    if start is None and x0 is not None:
        start = basis_at(problem, x0)

    def tell(pivot: Any) -> None:  # SciPy ignores what a callback returns.
        assert callback is not None
        callback(snapshot(form, pivot.x, pivot.iteration, pivot.phase, is_optimal=False))

    result = solve_or_stop(problem, start, options, None if callback is None else tell)
    if callback is not None and result.status is Status.OPTIMAL:
        callback(snapshot(form, result.x.copy(), result.iterations, 2, is_optimal=True))
    return single_result(form, result)
