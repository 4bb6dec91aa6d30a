"""The order of the loops: choose a method, run its two phases, and clean up after it."""

from __future__ import annotations

import numpy as np

from gpusimplex._simplex.dual import DualSimplex
from gpusimplex._simplex.loop import Search, Stop
from gpusimplex._simplex.phase_one import PRIMAL_PHASE_ONES
from gpusimplex._simplex.primal import PrimalSimplex
from gpusimplex._simplex.vertex import BreakdownError, Vertex

# Clean-up may perturb in its first rounds. The later ones must end on the true costs and bounds.
_PERTURBED_ROUNDS, _MOST_ROUNDS = 3, 8

_NUDGE = 1e3  # Tolerances: enough to be priced, and too little to outweigh a real cost.


def optimise(search: Search, *, is_warm: bool) -> Stop:
    """Reach an ending for the program's own costs and bounds."""
    if _prefers_dual(search.vertex, is_warm):
        stop = clean_up(search, _dual_method(search, is_warm))
    else:
        stop = clean_up(search, _primal_method(search))
    if stop is Stop.OPTIMAL and (search.monitor.iterations or not is_warm):
        return _leave_distant_bounds(search)
    return stop


def clean_up(search: Search, stop: Stop = Stop.OPTIMAL) -> Stop:
    """Remove perturbations and shifts, and mend what that upsets with the method that suits.

    An ending that noise will not let settle is returned as it is, for verification to judge.
    """
    vertex = search.vertex
    for number in range(_MOST_ROUNDS):
        if stop is Stop.INFEASIBLE:  # Bounds are only ever widened, so the proof stands.
            return stop
        vertex.restore()
        search.may_perturb = number < _PERTURBED_ROUNDS
        if not vertex.is_primal_feasible():
            ray = search.ray if stop is Stop.UNBOUNDED else None
            stop = DualSimplex(search, phase=2).run()
            if stop is Stop.OPTIMAL and ray is not None:  # The ray only lacked a feasible point.
                stop, search.ray = Stop.UNBOUNDED, ray
        elif stop is Stop.OPTIMAL and not vertex.is_dual_feasible():
            stop = PrimalSimplex(search, phase=2).run()
        else:
            return stop
    vertex.restore()
    return stop


def _leave_distant_bounds(search: Search) -> Stop:
    """Of several optimal vertices, prefer one that does not stand on a distant bound for no gain.

    Values of that size would cancel in the objective, and take its digits with them.
    """
    vertex = search.vertex
    is_distant = vertex.program.is_distant(vertex.values())[vertex.basis.nonbasic]
    is_idle = np.abs(vertex.reduced_costs) <= vertex.dual_tolerance
    (slots,) = (is_distant & is_idle & (vertex.spans > 0)).nonzero()
    if not len(slots):
        return Stop.OPTIMAL
    vertex.shift_costs(slots, -_NUDGE * vertex.dual_tolerance * vertex.directions[slots])
    PrimalSimplex(search, phase=2).run()  # A ray of the nudged costs would prove nothing.
    return clean_up(search)


def _prefers_dual(vertex: Vertex, is_warm: bool) -> bool:
    options = vertex.settings.options
    if options.method != "auto" or options.phase_one != "auto":
        return options.method == "dual"
    # Flipping bounds gives dual feasibility for nothing, but throws away a warm start's point.
    has_head_start = vertex.is_primal_feasible() and (is_warm or _needs_dual_phase_one(vertex))
    return has_head_start == vertex.settings.other_method


def _primal_method(search: Search) -> Stop:
    vertex = search.vertex
    if not vertex.is_primal_feasible():
        name = vertex.settings.options.phase_one
        stop = (
            _stand_in_phase_one(search) if name == "dual" else PRIMAL_PHASE_ONES[name](search).run()
        )
        if stop is Stop.INFEASIBLE:
            return stop
        vertex.costs = vertex.program.costs.copy()
        vertex.refresh()
    return PrimalSimplex(search, phase=2).run()


def _stand_in_phase_one(search: Search) -> Stop:
    """Find a feasible point by the dual method, under costs for which this basis is optimal."""
    vertex = search.vertex
    vertex.directions[vertex.free_slots] = 0.0
    vertex.costs = np.zeros(len(vertex.costs))
    vertex.costs[vertex.basis.nonbasic] = vertex.directions
    vertex.refresh()
    return DualSimplex(search, phase=1).run()


def _dual_method(search: Search, is_warm: bool) -> Stop:
    vertex, options = search.vertex, search.vertex.settings.options
    # Phase I takes no heed of the bounds, so it would wander away from a good start.
    uses_stand_ins = options.phase_one == "dual" or (is_warm and options.method == "auto")
    if _needs_dual_phase_one(vertex) and not uses_stand_ins:
        _reduce_dual_infeasibility(search)
    (slots,) = ((vertex.dual_excess() > vertex.dual_tolerance) & (vertex.spans < np.inf)).nonzero()
    if len(slots):
        vertex.flip(slots)
        vertex.refresh()
    # Any cost that is still wrong gets a stand-in, so this loop can only find a feasible point.
    # The clean-up then goes on from there, to the optimum or to a ray.
    return DualSimplex(search, phase=1 if _needs_dual_phase_one(vertex) else 2).run()


def _needs_dual_phase_one(vertex: Vertex) -> bool:
    return bool(((vertex.dual_excess() > vertex.dual_tolerance) & (vertex.spans == np.inf)).any())


def _reduce_dual_infeasibility(search: Search) -> None:
    """The dual method's Phase I: minimise the sum of the reduced costs' infeasibilities.

    That sum is the dual objective of the same LP with each finite bound at 0 and each infinite one
    at 1 or -1. There every variable is boxed, so every basis is dual feasible.
    """
    vertex, program = search.vertex, search.vertex.program
    lower, upper = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
    vertex.set_bounds(lower, upper, at_upper=vertex.reduced_costs < 0)
    vertex.refresh()
    if DualSimplex(search, phase=1).run() is not Stop.OPTIMAL:  # The origin is feasible.
        raise BreakdownError
    vertex.set_bounds(program.lower, program.upper, at_upper=vertex.reduced_costs < 0)
    vertex.refresh()
