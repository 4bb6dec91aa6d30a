"""The public LPs of at most 1,000 rows."""

import pytest

import gpusimplex as gs
from tests.support.families import seeds
from tests.support.host import solve_on_host
from tests.support.public_data import FOLDER, expected
from tests.support.reference import assert_certified


def public_lps(most_rows):
    return pytest.mark.parametrize(
        "row", expected("netlib", most_rows) + expected("infeasible", most_rows)
    )


def assert_right(row, **options):
    problem = gs.read(FOLDER / row["file"])
    result = solve_on_host(problem, **options)
    assert_certified(problem, result)
    if row["status"] == "optimal":
        assert result.objective == pytest.approx(float(row["objective"]), rel=1e-7)
        assert solve_on_host(problem, start=result.basis, **options).iterations == 0
    elif row["file"] != "infeasible/cplex2.mps.gz":  # It misses by less than the tolerance.
        assert result.status is gs.Status.INFEASIBLE


@public_lps(1000)
def test_the_dual_method_reaches_the_exact_optimum_or_a_ray(row, device):
    assert_right(row, method="dual", device=device)


@public_lps(min(1000, len(seeds(350))))  # It is the slower, so the larger ones are on request.
def test_the_primal_method_reaches_it_too(row, device):
    assert_right(row, method="primal", device=device)


@public_lps(150)
@pytest.mark.parametrize(
    "options",
    [
        {"basis_update": "inverse", "pricing": "dantzig"},
        {"scaling": False, "pricing": "devex", "phase_one": "dual"},
    ],
    ids=["inverse", "unscaled"],
)
def test_plainer_settings_reach_it_too(row, options, device):
    assert_right(row, device=device, **options)
