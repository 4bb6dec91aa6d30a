"""Three public data sets, whose answers are listed with them."""

import numpy as np
import pandas as pd
import pytest

import gpusimplex as gs
from tests.support.public_data import FOLDER, needs_public_data
from tests.support.reference import assert_certified

pytestmark = needs_public_data

TEN_DECIMALS = {"abs": 1e-10, "rel": 0}


def read(name):
    return pd.read_csv(FOLDER / "real" / name, index_col=0)


def test_stiglers_diet_costs_eleven_cents_a_day(solve):
    nutrients = read("stigler1939.csv").loc[:, "calories":]
    problem = gs.Problem(1, nutrients.iloc[:-1].T, row_lower=nutrients.iloc[-1])
    result = solve(problem)
    assert_certified(problem, result)
    assert result.objective == pytest.approx(0.1086622782, **TEN_DECIMALS)


def test_the_portfolio_of_least_cvar(solve):
    returns = read("stock_prices_20x401.csv").pct_change().to_numpy()[1:]
    days, assets = returns.shape
    problem = gs.Problem(
        c=np.r_[np.zeros(assets), 1, np.full(days, 1 / (0.05 * days))],
        A=np.block(
            [[returns, np.ones((days, 1)), np.eye(days)], [np.ones(assets), np.zeros(1 + days)]]
        ),
        row_lower=np.r_[np.zeros(days), 1],
        row_upper=np.r_[np.full(days, np.inf), 1],
        lower=np.r_[np.zeros(assets), -np.inf, np.zeros(days)],
    )
    result = solve(problem)
    assert_certified(problem, result)
    assert result.objective == pytest.approx(0.0166095048, **TEN_DECIMALS)


@pytest.mark.parametrize("engine", ["host", "fused"])
def test_nineteen_of_seventy_schools_are_efficient(engine, device):
    """Input-oriented CCR: the least share of its inputs that could give a school its outputs."""
    schools = read("dea_charnes1981.csv")
    inputs, outputs = schools.loc[:, "x1":"x5"].to_numpy(), schools.loc[:, "y1":"y3"].to_numpy()
    A = [np.block([[own[:, None], -inputs.T], [np.zeros((3, 1)), outputs.T]]) for own in inputs]
    c = np.r_[1, np.zeros(len(schools))]
    row_lower = np.c_[np.zeros_like(inputs), outputs]
    efficiency = gs.solve_batch(c, A, row_lower, engine=engine, device=device).objective
    assert np.count_nonzero(efficiency > 1 - 1e-7) == 19
    assert efficiency.mean() == pytest.approx(0.9377651539, **TEN_DECIMALS)
    assert efficiency.min() == pytest.approx(0.7883162378, **TEN_DECIMALS)
