"""The derivatives of a batch's optimal objectives, for PyTorch.

With x the optimal point, y the row duals and d the reduced costs, in either sense:

    by c: x        by A: -outer(y, x)        by the bound that holds a row or column: its y or d

An LP that is not optimal has no derivative, and counts as zero.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import torch

from gpusimplex._fused.inputs import as_array
from gpusimplex._model.arrays import on_host
from gpusimplex._model.basis import State
from gpusimplex._model.problem import ARRAY_NAMES
from gpusimplex._model.result import BatchResult
from gpusimplex._model.status import Status


def differentiable_objective(results: BatchResult, given: Mapping[str, Any]) -> Any:
    """`results.objective`, joined to the history of the tensors that were given."""
    data = (given[name] if torch.is_tensor(given[name]) else None for name in ARRAY_NAMES)
    flags = as_array("maximize", on_host(given["maximize"]))
    senses = torch.tensor(flags, device=results.x.device).reshape(-1, 1).bool()
    return _Objective.apply(results, senses, *data)


class _Objective(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, results: Any, maximize: Any, *data: Any) -> Any:
        context.layouts = [None if part is None else (part.shape, part.device) for part in data]
        context.save_for_backward(
            *(results.status, maximize, results.x),
            *(results.row_duals, results.basis.rows, results.reduced_costs, results.basis.columns),
        )
        return results.objective.clone()

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, weights: Any) -> tuple[Any, ...]:
        status, maximize, x, y, row_states, d, column_states = context.saved_tensors
        # Multiplying by zero would not get rid of a NaN.
        is_optimal = (status == Status.OPTIMAL.value)[:, None]
        weights, x, y, d = (
            torch.where(is_optimal, part, 0) for part in (weights[:, None], x, y, d)
        )
        is_shared = context.layouts[1] is not None and len(context.layouts[1][0]) < 3
        derivatives: tuple[Callable[[], Any], ...] = (
            lambda: weights * x,
            lambda: -torch.einsum("ki,kj->ij" if is_shared else "ki,kj->kij", weights * y, x),
            lambda: weights * _held(y, row_states, if_positive=~maximize),
            lambda: weights * _held(y, row_states, if_positive=maximize),
            lambda: weights * _held(d, column_states, if_positive=~maximize),
            lambda: weights * _held(d, column_states, if_positive=maximize),
        )
        gradients = [
            derivative().sum_to_size(layout[0]).to(layout[1]) if is_needed else None
            for derivative, layout, is_needed in zip(
                derivatives, context.layouts, context.needs_input_grad[2:], strict=True
            )
        ]
        return None, None, *gradients


def _held(multipliers: Any, states: Any, *, if_positive: Any) -> Any:
    """Those that belong to one side's bounds. The sign tells, for a fixed variable too: raising a
    lower bound can only worsen the objective.
    """
    is_held = (states == State.AT_LOWER.value) | (states == State.AT_UPPER.value)
    return torch.where(is_held & ((multipliers > 0) == if_positive), multipliers, 0)
