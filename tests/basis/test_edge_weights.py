"""Steepest edge's weights stay the true lengths, however a representation finds the products."""

import numpy as np
import pytest

from gpusimplex._basis.core_factors import CoreFactors
from gpusimplex._basis.gram import Gram
from gpusimplex._basis.inverse import Inverse
from gpusimplex._basis.tableau import Tableau
from gpusimplex._simplex.pricing import SteepestEdge
from tests.support.host import scaled_constraints

ROWS, COLUMNS = 170, 190  # Large enough for the tableau to keep a Gram matrix.


def lengths_after_pivots(kind, dual, after_each=lambda basis, number: None):
    rng = np.random.default_rng(0)
    constraints, W = scaled_constraints(rng.standard_normal((ROWS, COLUMNS)))
    variables = rng.permutation(ROWS + COLUMNS)
    basis = kind(constraints, variables[:ROWS].copy(), variables[ROWS:].copy())
    basis.rebuild()
    pricing = SteepestEdge(basis, dual=dual)
    for number in range(150):
        chosen = pricing.choose(rng.random(ROWS if dual else COLUMNS), 0)
        own = basis.tableau_row(chosen) if dual else basis.tableau_column(chosen)
        other = int(abs(own).argmax())
        row, slot = (chosen, other) if dual else (other, chosen)
        look = basis.look_at_column if dual else basis.look_at_row
        across, products, _ = look(row, slot, own, None)
        pricing.update(chosen, across, own, products)
        basis.exchange(row, slot, *((own, across) if dual else (across, own)))
        after_each(basis, number)
    inverse = np.linalg.inv(W[:, basis.basic])
    edges = inverse if dual else np.c_[(inverse @ W[:, basis.nonbasic]).T, np.ones(COLUMNS)]
    return pricing._weights, (edges**2).sum(axis=1)


@pytest.mark.parametrize("dual", [True, False], ids=["dual", "primal"])
@pytest.mark.parametrize("kind", [Inverse, Tableau, CoreFactors])
def test_the_weights_are_the_squared_lengths_of_the_edges(kind, dual):
    kept, true = lengths_after_pivots(kind, dual)
    assert kept == pytest.approx(true, rel=1e-4)


@pytest.mark.parametrize("dual", [True, False], ids=["dual", "primal"])
def test_a_gram_matrix_is_built_once_and_again_only_if_it_drifts(dual, monkeypatch):
    builds, build = [], Gram.build
    monkeypatch.setattr(Gram, "build", lambda gram, *edges: builds.append(build(gram, *edges)))

    def spoil(basis, number):
        if number == 60:
            assert len(builds) == 1
            (basis._row_gram if dual else basis._column_gram)._matrix.settled()[:] *= 1.01

    kept, true = lengths_after_pivots(Tableau, dual, spoil)
    assert len(builds) == 2
    assert kept == pytest.approx(true, rel=1e-4)
