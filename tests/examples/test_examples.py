import itertools
import runpy
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.sparse.csgraph import dijkstra

import gpusimplex as gs
from examples import (
    cutting_stock,
    cvar_frontier,
    decision_focused,
    diet,
    efficiency_scores,
    quantile_regression,
    reliable_route,
)
from tests.support.public_data import FOLDER, needs_public_data
from tests.support.reference import solve_with_highs

EXAMPLES = Path(diet.__file__).parent


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("reliable_route", "of the 14,280 links"),
        ("cutting_stock", "rolls of width 200"),
        ("efficiency_scores", "of 300 units are efficient"),
        ("cvar_frontier", "0% 100%"),
        ("quantile_regression", "samples below"),
        ("decision_focused", "least squares loses"),
    ],
)
def test_an_example_runs_as_a_script_and_draws_its_picture(
    name, said, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path / "picture.png")])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert said in capsys.readouterr().out
    assert imread(tmp_path / "picture.png")[..., :3].std() > 0.05


def test_the_readme_lists_every_example():
    readme = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in EXAMPLES.glob("*.py") if f"({path.name})" not in readme] == []


def test_the_most_reliable_route_is_that_of_dijkstra_and_needs_few_links():
    _, probabilities = reliable_route.make_network(stations=60)
    route, probability, links = reliable_route.most_reliable_route(probabilities)
    assert (route[0], route[-1]) == (0, 59)
    assert probabilities[route[:-1], route[1:]].prod() == pytest.approx(probability)
    assert probability == pytest.approx(np.exp(-dijkstra(-np.log(probabilities), indices=0)[-1]))
    assert len(set(links)) == len(links) < probabilities.size / 4


def test_cutting_stock_reaches_the_optimum_over_all_patterns_and_fills_the_orders():
    roll, widths, demands = cutting_stock.make_orders(kinds=5)
    every = np.array(list(itertools.product(*(range(1 + roll // width) for width in widths))))
    whole_lp = gs.Problem(1, every[every @ widths <= roll].T, row_lower=demands)
    bound, patterns, counts = cutting_stock.cut(roll, widths, demands)
    assert bound == pytest.approx(solve_with_highs(whole_lp).objective)
    assert (patterns @ widths <= roll).all()
    assert (counts @ patterns >= demands).all()
    assert counts.sum() < bound + 2


def test_efficiency_scores_of_one_input_and_one_output_are_their_ratios():
    inputs, outputs = np.array([[2.0], [4], [5]]), np.array([[1.0], [4], [4]])
    scores = efficiency_scores.efficiency_scores(inputs, outputs)
    mixes = efficiency_scores.mixes(inputs, outputs, [0, 1, 2])
    assert scores == pytest.approx([0.5, 1, 0.8])
    assert mixes[:, 1] == pytest.approx([0.25, 1, 1])


def test_efficiency_scores_lie_just_above_the_efficiencies_that_were_planted():
    inputs, outputs, planted = efficiency_scores.make_units()
    scores = efficiency_scores.efficiency_scores(inputs, outputs)
    assert (scores >= planted - 1e-9).all()
    assert np.median(scores / planted) < 1.02


def test_efficiency_scores_of_4000_units_take_little_memory():
    inputs, outputs, _ = efficiency_scores.make_units(4000)
    tracemalloc.start()
    scores = efficiency_scores.efficiency_scores(inputs, outputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert scores.max() == pytest.approx(1)
    assert peak < 30e6  # A matrix for each unit would take 384 MB, and the mixes 128.


@needs_public_data
def test_efficiency_scores_are_the_published_ones():
    table = np.loadtxt(FOLDER / "real/dea_charnes1981.csv", delimiter=",", skiprows=1)
    scores = efficiency_scores.efficiency_scores(table[:, 1:6], table[:, 6:9])
    assert np.sum(scores > efficiency_scores.EFFICIENT) == 19
    assert scores.mean() == pytest.approx(0.9377651539)


def test_the_frontier_holds_the_true_cvar_of_each_portfolio_and_none_does_better():
    returns = cvar_frontier.make_returns(scenarios=100)
    means, risks, weights = cvar_frontier.frontier(returns, points=5)
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights @ returns.mean(axis=0) == pytest.approx(means)
    assert np.sort(-returns @ weights.T, axis=0)[-5:].mean(axis=0) == pytest.approx(risks)
    others = np.random.default_rng(0).dirichlet(np.ones(8), 500) @ returns.T
    least_risks = np.interp(others.mean(axis=1), means, risks)
    assert (np.sort(-others, axis=1)[:, -5:].mean(axis=1) > least_risks).all()
    assert risks[0] == pytest.approx(
        solve_with_highs(cvar_frontier.least_risk_problem(returns)).objective
    )


def test_quantile_regression_has_the_least_loss_that_highs_finds_for_the_primal():
    x, y = quantile_regression.make_samples(count=150)
    X, identity = quantile_regression.features(x), np.eye(150)
    for quantile, curve in zip((0.1, 0.7), quantile_regression.fit(X, y, (0.1, 0.7)), strict=True):
        costs = np.repeat([0, quantile, 1 - quantile], [3, 150, 150])
        lower = np.repeat([-np.inf, 0], [3, 300])
        primal = gs.Problem(costs, np.c_[X, identity, -identity], y, y, lower)
        residuals = y - X @ curve
        loss = np.maximum(quantile * residuals, (quantile - 1) * residuals).sum()
        assert loss == pytest.approx(solve_with_highs(primal).objective)


def test_each_route_across_the_grid_is_that_of_dijkstra():
    (A, _), (_, times) = decision_focused.make_grid(), decision_focused.make_trips(count=5)
    for trip, objective in zip(times, decision_focused.routes(times).objective, strict=True):
        graph = (A > 0) * trip @ (A < 0).T
        assert objective == pytest.approx(dijkstra(graph, indices=0)[-1])


def test_training_on_decisions_beats_least_squares_on_unseen_trips():
    features, times = decision_focused.make_trips()
    first, *_, last = decision_focused.train(features[:500], times[:500])
    before, after = (
        decision_focused.regret(weights, features[500:], times[500:]) for weights in (first, last)
    )
    assert 0 < after < 0.7 * before


def test_the_diet_costs_what_highs_finds(capsys):
    diet.main()
    cost = solve_with_highs(gs.read(EXAMPLES / "diet.lp")).objective
    assert f"The cheapest diet costs {cost:.2f}." in capsys.readouterr().out


def test_a_diet_of_ones_own_is_explained_as_worked_out_by_hand(tmp_path, capsys):
    model = "min\n 2 rice + 5 beans\nst\n energy: 4 rice + 5 beans >= 10\nend"
    (tmp_path / "own.lp").write_text(model)
    diet.main(tmp_path / "own.lp")
    assert capsys.readouterr().out.splitlines()[2:] == [
        "rice: 2.50 portions, at any price from 0.0 to 4.0",
        "beans: none, until its price falls from 5 to 2.5",
        "",
        "energy: 10.0, and each unit more costs 0.500, from 0.0 to inf",
    ]
