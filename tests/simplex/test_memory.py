"""What the host engine allocates, and the `storage` option."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from bench.workloads import mixed, packing
from tests.support.host import solve_on_host
from tests.support.reference import assert_solved


def peak_bytes(problem, **options):
    solve_on_host(gs.Problem(*packing(2, 2)), **options)  # Imports are not the solve's.
    tracemalloc.start()
    try:
        result = solve_on_host(problem, **options)
        return result, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("basis_update", ["auto", "inverse", "tableau"])
def test_a_tall_lp_never_makes_a_square_array(basis_update):
    problem = gs.Problem(*packing(12_000, 40))
    result, peak = peak_bytes(problem, basis_update=basis_update, iteration_limit=60)
    assert result.iterations == 60
    assert peak < 4 * problem.A.nbytes


def test_a_pivot_on_the_inverse_makes_no_square_temporary():
    rows, peaks = 600, []

    def watch(pivot):
        now, peak = tracemalloc.get_traced_memory()
        peaks.append(peak - now)
        tracemalloc.reset_peak()

    problem = gs.Problem(*mixed(rows, rows))
    peak_bytes(problem, basis_update="inverse", callback=watch, iteration_limit=150)
    assert max(peaks[-149:]) < 8 * rows * rows / 2


def test_single_precision_storage_keeps_no_double_copy():
    wide = packing(200, 10_000)
    problem = gs.Problem(*wide._replace(A=wide.A.astype(np.float32)))
    result, peak = peak_bytes(problem, storage="float32", iteration_limit=30)
    assert result.iterations == 30
    assert peak < problem.A.nbytes / 2


@pytest.mark.parametrize("method", ["primal", "dual"])
@pytest.mark.parametrize("given", [np.float32, np.float64])
def test_single_precision_storage_solves_the_callers_own_lp_in_double_precision(given, method):
    exact = gs.Problem(*mixed(30, 50))
    problem = replace(exact, A=exact.A.astype(given))
    result = solve_on_host(problem, storage="float32", method=method)
    assert_solved(problem, result)
    assert result.residuals.primal < 1e-12


def test_an_entry_too_large_for_single_precision_is_named():
    with pytest.raises(ValueError, match=r"A\[0, 1\] is 1e\+60, which is too large"):
        solve_on_host(gs.Problem([1, 1], [[1, 1e60]]), storage="float32")


def test_a_tableau_that_does_not_fit_gives_way_to_the_inverse_unless_it_was_asked_for():
    problem = gs.Problem(*packing(20, 2000))
    limit = problem.A.nbytes
    assert_solved(problem, solve_on_host(problem, memory_limit=limit))
    with pytest.raises(ValueError, match="basis of a 20 x 2,000 LP needs"):
        solve_on_host(problem, memory_limit=limit, basis_update="tableau")
