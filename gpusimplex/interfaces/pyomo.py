"""The Pyomo plug-in. Importing it makes ``SolverFactory("gpusimplex")`` work, old and new."""

from __future__ import annotations

import datetime
import re
import time
import weakref
from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util as errors
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.base.constraint import Constraint
from pyomo.core.staleflag import StaleFlagManager

from gpusimplex._model.options import parse_options
from gpusimplex._model.result import Result
from gpusimplex._model.run import Run, deadline_of
from gpusimplex._model.status import Status
from gpusimplex._version import __version__
from gpusimplex.interfaces._pyomo_model import compile_model, fixed_variables
from gpusimplex.interfaces._sparse_model import Solved, has_point, solve_model, summary

__all__ = ["GpuSimplex"]

_CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}


class GpuSimplex(SolverBase):  # type: ignore[misc]
    """Takes the options of `gpusimplex.solve` as `solver_options`.

    A re-solve of a model starts from this solver's last basis for it, unless ``warm_start=False``.
    ``results.extra_info.result`` is the `Result` for the LP that Pyomo compiled.
    """

    CONFIG = SolverBase.CONFIG()
    CONFIG.declare(
        "warm_start",
        ConfigValue(default=True, domain=bool, description="Start a re-solve from the last basis."),
    )

    def __init__(self, **config: Any) -> None:
        super().__init__(**config)
        self._last: weakref.WeakKeyDictionary[Any, Solved] = weakref.WeakKeyDictionary()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(number) for number in re.findall("[0-9]+", __version__)[:3])

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solve, and load the solution unless `load_solutions` is False."""
        began, results = time.perf_counter(), Results()
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.timezone.utc)
        config = self.config(value=keywords, preserve_implicit=True)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        timer.start("solve")
        try:
            self._solve_into(results, model, config)
        finally:
            timer.stop("solve")
        for stream in config.tee:
            stream.write(results.solver_log + "\n")
        results.timing_info.wall_time = time.perf_counter() - began

        if config.raise_exception_on_nonoptimal_result:
            _require(results.solution_status, SolutionStatus.optimal, errors.NoOptimalSolutionError)
        if config.load_solutions:
            _require(
                results.solution_status, SolutionStatus.feasible, errors.NoFeasibleSolutionError
            )
            results.solution_loader.load_solution()
        return results

    def _solve_into(self, results: Results, model: Any, config: Any) -> None:
        options = {"time_limit": config.time_limit, "threads": config.threads}
        options |= config.solver_options.value()
        compiled = compile_model(model)
        last = self._last.get(model) if config.warm_start else None
        run = Run(chosen := parse_options(options), deadline_of(chosen))
        solved = solve_model(compiled.lp, options, last)
        if solved.result.status is Status.INFEASIBLE and fixed_variables(model):
            # What fixed terms leave of a side may be their round-off. The solver allows for that
            # if it sees them, which makes the LP larger, and so is not done from the start.
            compiled = compile_model(model, keep_fixed=True)
            if chosen.time_limit is not None:
                options["time_limit"] = max(0.0, run.seconds_left())
            solved = solve_model(compiled.lp, options, solved)
        self._last[model], result = solved, solved.result

        results.termination_condition = _CONDITIONS[result.status]
        results.solution_status = status = _solution_status(result)
        results.solution_loader = _Loader(
            model, status, compiled.variables, compiled.constraints, result
        )
        results.solver_log = summary(result)
        results.extra_info.result = result
        if compiled.has_objective and status is not SolutionStatus.noSolution:
            results.incumbent_objective = result.objective
            results.objective_bound = result.objective if status is SolutionStatus.optimal else None


class _Loader(SolutionLoader):  # type: ignore[misc]
    """Pyomo's duals and reduced costs are derivatives of the objective, as ours are."""

    def __init__(
        self,
        model: Any,
        status: SolutionStatus,
        variables: list[Any],
        constraints: list[Any],
        result: Result,
    ) -> None:
        self._pyomo_model, self._status = model, status
        self._variables, self._constraints, self._result = variables, constraints, result

    def get_number_of_solutions(self) -> int:
        return int(self._status is not SolutionStatus.noSolution)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        _require(self._status, SolutionStatus.feasible, errors.NoSolutionError)
        values = self._by_component(self._variables, "x")
        if vars_to_load is None:
            return values
        # A variable that is fixed, or that the model does not use, keeps its value.
        return _mapping((each, values.get(each, each.value)) for each in vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        _require(self._status, SolutionStatus.optimal, errors.NoDualsError)
        if cons_to_load is None:  # Those with no variable left in them have a dual too.
            cons_to_load = self._pyomo_model.component_data_objects(Constraint, active=True)
        return dict(_chosen(self._by_component(self._constraints, "row_duals"), cons_to_load))

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        _require(self._status, SolutionStatus.optimal, errors.NoReducedCostsError)
        return _chosen(self._by_component(self._variables, "reduced_costs"), vars_to_load)

    def load_import_suffixes(self) -> None:
        """Without an optimum there are no duals, and those of an earlier solve must go."""
        if self._status is SolutionStatus.optimal:
            super().load_import_suffixes()
        else:
            self._collect_and_clear_import_suffixes()

    def _by_component(self, components: list[Any], field: str) -> Mapping[Any, float]:
        values = getattr(self._result, field)[: len(components)].tolist()
        return _mapping(zip(components, values, strict=True))


def _mapping(pairs: Iterable[tuple[Any, float]]) -> Mapping[Any, float]:
    """Variables cannot be the keys of a dict."""
    mapping: Mapping[Any, float] = ComponentMap(pairs)
    return mapping


def _chosen(multipliers: Mapping[Any, float], wanted: Iterable[Any] | None) -> Mapping[Any, float]:
    """What Pyomo left out of the LP cannot affect the objective."""
    if wanted is None:
        return multipliers
    return _mapping((each, multipliers.get(each, 0.0)) for each in wanted)


def _require(status: SolutionStatus, least: SolutionStatus, error: type[Exception]) -> None:
    if status.value < least.value:
        raise error


def _solution_status(result: Result) -> SolutionStatus:
    if result.status is Status.OPTIMAL:
        return SolutionStatus.optimal
    return SolutionStatus.feasible if has_point(result) else SolutionStatus.noSolution


SolverFactory.register("gpusimplex", doc="Dense simplex on a GPU or the CPU, verified")(GpuSimplex)
