import inspect
import re
import typing

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._model.options import CHOICES, Keywords, Options, parse_options


def test_none_means_the_default():
    assert parse_options({"engine": None, "threads": None, "scaling": None}) == Options()


def test_numpy_scalars_and_whole_floats_are_accepted():
    given = {"threads": np.int32(2), "memory_limit": 1e9, "scaling": np.False_, "time_limit": 3}
    assert parse_options(given) == Options(
        threads=2, memory_limit=10**9, scaling=False, time_limit=3
    )


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"timelimit": 1}, TypeError, "no option 'timelimit'; did you mean 'time_limit'"),
        ({"maxiter": 1}, TypeError, "no option 'maxiter'; did you mean 'iteration_limit'"),
        ({"simplex_iteration_limit": 1}, TypeError, "did you mean 'iteration_limit'"),
        ({"primal_feasibility_tolerance": 1}, TypeError, "did you mean 'primal_tolerance'"),
        ({"dual_feasibility_tolerance": 1}, TypeError, "did you mean 'dual_tolerance'"),
        ({"disp": True}, TypeError, "did you mean 'progress'"),
        ({"simplex_strategy": 1}, TypeError, "did you mean 'method'"),
        ({"presolve": False}, TypeError, "presolved whenever that should pay"),
        ({"kkt_tolerance": 1e-6}, TypeError, "did you mean 'primal_tolerance'"),
        ({"b_ub": [1]}, TypeError, "no option 'b_ub'; state the rows as A, row_lower and"),
        ({"warm_start": True}, TypeError, "basis as start"),
        ({"options": {}}, TypeError, "pass each as a keyword"),
        ({"pricing": "steepest_edge"}, ValueError, "did you mean 'steepest-edge'"),
        ({"device": "gpu"}, ValueError, "device is 'gpu', not one of"),
        ({"device": "cuda:-1"}, ValueError, "device is 'cuda:-1'"),
        ({"threads": 0}, ValueError, "threads must be a whole number of at least 1"),
        ({"threads": True}, TypeError, "threads must be a number"),
        ({"iteration_limit": 2.5}, ValueError, "iteration_limit must be a whole number"),
        ({"memory_limit": "1GB"}, TypeError, "memory_limit must be a number"),
        ({"time_limit": np.nan}, ValueError, "time_limit must be at least 0"),
        ({"primal_tolerance": 0}, ValueError, "primal_tolerance must lie between 0 and 1"),
        ({"scaling": "off"}, TypeError, "scaling must be True or False"),
    ],
)
def test_a_bad_option_is_named(given, error, message):
    with pytest.raises(error, match=message):
        parse_options(given)


def test_type_checkers_know_every_option():
    assert list(typing.get_type_hints(Keywords)) == list(vars(Options()))


@pytest.mark.parametrize("name", ["solve", "solve_batch", "solve_many", "Solver", "linprog"])
def test_help_lists_every_argument_option_and_choice(name):
    call = getattr(gs, name)
    arguments = set(inspect.signature(call).parameters) - {"options"}
    words = [*arguments, *vars(Options()), *(word for words in CHOICES.values() for word in words)]
    assert [word for word in words if not re.search(rf"\b{word}\b", call.__doc__)] == []
    assert "docs/" not in call.__doc__
    assert typing.get_type_hints(call.__init__ if inspect.isclass(call) else call)


METHODS = [call for name, call in vars(gs.Solver).items() if callable(call) and name[0] != "_"]
OTHER_CALLS = [gs.read, gs.write, gs.read_basis, gs.write_basis, gs.write_solution, gs.sensitivity]


@pytest.mark.parametrize(
    "call", [*METHODS, *OTHER_CALLS, gs.Problem, gs.Patched, gs.Basis, gs.Result]
)
def test_help_names_every_argument_of_the_other_calls(call):
    arguments = set(inspect.signature(call).parameters) - {"self"}
    assert [word for word in arguments if not re.search(rf"\b{word}\b", call.__doc__)] == []


def test_a_limit_beyond_the_largest_float_is_no_limit():
    assert parse_options({"iteration_limit": 10**400}).iteration_limit is None
