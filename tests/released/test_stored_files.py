"""What a release wrote, with `write.py`, still opens whole, and what we write holds all of it."""

import dataclasses
import json
import pickle
import pickletools
import pydoc
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpusimplex as gs
from bench.cli import main as benchmark
from gpusimplex.interfaces._cli import main
from tests.released.write import batch, public_objects, workshop

FOLDER = Path(__file__).parent / "0.1.0"
CLASSES = [name for name in gs.__all__ if name[0].isupper()]
LATER_CLASSES = ["Patched"]
INF = np.inf

# By hand: wood and glass are used up, at 2 doors and 6 windows.
BASIS = gs.Basis([1, 1], [1, 2, 2])


def stored(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_is_workshop(problem):
    for field in dataclasses.fields(gs.Problem):
        assert_array_equal(getattr(problem, field.name), getattr(workshop(), field.name))
    assert not problem.A.flags.writeable
    assert_is_its_optimum(gs.solve(problem))


def assert_is_its_optimum(result, offset=1):
    assert (result.status, result.basis) == (gs.Status.OPTIMAL, BASIS)
    numbers = [result.objective, *result.x, *result.row_activity, *result.row_duals]
    assert_allclose(numbers, [36 + offset, 2, 6, 2, 12, 18, 0, 1.5, 1])


@pytest.mark.parametrize("name", [name for name in CLASSES if name not in LATER_CLASSES])
def test_a_pickle_loads_with_every_field(name):
    value = stored(name)
    assert type(value) is getattr(gs, name)
    if dataclasses.is_dataclass(value):
        assert vars(dataclasses.replace(value)).keys() >= vars(value).keys()
    assert name in repr(value)


def test_a_pickled_problem_and_its_answers_work_together():
    problem, result = stored("Problem"), stored("Result")
    assert_is_workshop(problem)
    assert_is_its_optimum(result)
    assert gs.solve(problem, start=stored("Basis")).iterations == 0
    for ranges in (stored("Sensitivity"), gs.sensitivity(problem, result)):
        assert_allclose([ranges.cost_lower, ranges.cost_upper], [[0, 2], [7.5, INF]], atol=1e-12)
        assert_allclose([ranges.rhs_lower, ranges.rhs_upper], [[2, 6, 12], [INF, 18, 24]])


def test_a_pickled_batch_result_gives_its_members():
    optimal, infeasible, invalid = results = stored("BatchResult")
    assert_is_its_optimum(optimal, offset=0)
    assert infeasible.status is gs.Status.INFEASIBLE
    assert infeasible.dual_ray[2] < 0
    assert invalid.message == results.message[2] == "row_upper[1] is nan; use inf for no bound."
    assert gs.solve_batch(**batch(), start=results.basis).iterations[0] == 0


def test_a_pickled_solver_goes_on_with_its_basis_and_options():
    for solver in (stored("Solver"), pickle.loads(pickle.dumps(stored("Solver")))):
        assert (solver._options.method, solver._options.primal_tolerance) == ("dual", 1e-8)
        assert solver.solve().iterations == 0
        solver.add_rows([1, 1], row_upper=7)
        assert solver.solve().objective == pytest.approx(34)


def test_the_small_pickles_hold_their_values():
    assert (stored("Status"), stored("State")) == (gs.Status.UNBOUNDED, gs.State.AT_UPPER)
    assert stored("Residuals") == gs.Residuals(1e-9, 2e-9, 3e-9, 4e-9)
    assert str(stored("FormatError")) == "model.lp, line 7: a row has no sense"
    assert (stored("Pivot").objective, stored("Pivot").basis) == (pytest.approx(37), BASIS)
    assert (stored("linprog").fun, stored("linprog").ineqlin.marginals[1]) == (-36, -1.5)
    assert stored("functions") == public_objects()["functions"]


def test_a_pickle_from_a_module_that_has_gone_loads_before_any_import():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).solve().objective)"
    given = (FOLDER / "Solver.pickle").read_bytes()
    assert subprocess.check_output([sys.executable, "-c", code], input=given).strip() == b"37.0"


def test_new_pickles_name_no_private_module():
    objects = public_objects()
    assert objects.keys() >= set(CLASSES)
    objects["sparse"] = gs.Solver(gs.Problem(1, sparse.eye_array(900)))
    for name, value in objects.items():
        words = {word for _, word, _ in pickletools.genops(pickle.dumps(value))}
        assert {word for word in words if "gpusimplex" in str(word)} == {"gpusimplex"}, name


@pytest.mark.parametrize("name", CLASSES)
def test_type_hints_and_help_work_under_the_public_name(name):
    kind = getattr(gs, name)
    hints = typing.get_type_hints(kind)
    if dataclasses.is_dataclass(kind):
        assert list(hints) == [field.name for field in dataclasses.fields(kind)]
    typing.get_type_hints(kind.__init__)
    page = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert f"{name} in module gpusimplex\n" in page
    assert kind.__doc__.splitlines()[0] in page


@pytest.mark.parametrize("suffix", ["npz", "mps", "lp"])
def test_a_model_file_is_read(suffix):
    assert_is_workshop(gs.read(FOLDER / f"model.{suffix}"))


def test_a_basis_file_is_read():
    assert gs.read_basis(FOLDER / "basis.bas", workshop()) == BASIS


def test_a_batch_goes_on_from_stored_results_and_writes_the_same_arrays(tmp_path):
    files = FOLDER / "batch.npz", tmp_path / "new.npz", "--start", FOLDER / "results.npz"
    main(["batch", *map(str, files)])
    with np.load(FOLDER / "results.npz") as old, np.load(tmp_path / "new.npz") as new:
        for name, array in old.items():
            assert (new[name].shape, new[name].dtype.kind) == (array.shape, array.dtype.kind), name
        assert_array_equal(new["status"], old["status"])
        assert_allclose(new["x"], old["x"])
        assert new["iterations"][0] == 0


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_solution_is_written_as_it_was(suffix, tmp_path):
    gs.write_solution(stored("Result"), tmp_path / f"new.{suffix}", workshop())
    old, new = (
        path.read_text() for path in (FOLDER / f"solution.{suffix}", tmp_path / f"new.{suffix}")
    )
    assert json.loads(new).items() >= json.loads(old).items() if suffix == "json" else new == old


def test_a_benchmark_record_has_every_field_that_it_had(tmp_path):
    only = ["batches", "--only", "costs-40x80"]
    benchmark([*only, "--quick", "--device", "cpu", "--output", str(tmp_path)])
    old, new = (json.loads((at / "benchmark.json").read_text()) for at in (FOLDER, tmp_path))
    assert (new["format"], new["version"]) == (old["format"], old["version"])
    for part in ("hardware", "software", "settings"):
        assert new[part].keys() >= old[part].keys()
    for theirs, ours in zip(old["tables"], new["tables"], strict=True):
        assert (ours.keys(), ours["title"]) == (theirs.keys(), theirs["title"])
        assert set(ours["columns"]) >= set(theirs["columns"])
