import numpy as np
import pytest

from bench.basis import claims, updates
from bench.settings import Settings
from bench.timing import timed
from tests.support import bases
from tests.support.public_data import FOLDER, needs_public_data


@pytest.fixture(autouse=True)
def single_runs(monkeypatch):
    monkeypatch.setattr(updates, "best_time", timed)


def test_all_representations_are_set_side_by_side_on_dense_and_sparse_lps():
    tables = list(updates.measure(Settings(quick=True, only=("mixed", "banded"))))
    assert ["dense" in table.title for table in tables] == [True, False]
    for table in tables:
        assert table.column("basis_update") == list(bases.ALL)
        assert min(table.column("pivots")) > 0
        assert not table.faults


@needs_public_data
def test_an_objective_that_is_not_the_published_one_is_a_fault(monkeypatch):
    settings = Settings(only=("afiro",), data=FOLDER)
    (group,) = updates.groups(settings)
    monkeypatch.setattr(updates, "groups", lambda _: [group._replace(objectives=[-464.0])])
    (table,) = updates.measure(settings)
    assert len(table.faults) == len(bases.ALL)


def test_every_method_replays_the_same_pivots():
    (table,) = claims.measure(Settings(quick=True, only=("banded",)))
    etas = dict(zip(table.column("basis_update"), table.column("etas"), strict=True))
    assert table.note.startswith(f"{etas['product-form']} pivots")
    assert 0 < etas["forrest-tomlin"] <= etas["product-form"]


def test_the_backward_error_is_that_of_a_known_fault():
    basis = bases.built("reid", np.eye(3))
    basis.solve = lambda vector: -vector * (1 + 1e-6)
    error = claims.backward_error(basis, np.random.default_rng(0))
    assert error == pytest.approx(0.5e-6, rel=1e-3)
