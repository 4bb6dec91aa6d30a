"""The portfolios of least conditional value at risk, for a range of mean returns.

CVaR is the mean loss over the worst scenarios. After Rockafellar and Uryasev, it is the least value
of  threshold + mean(excess) / tail,  where each excess is at least 0 and at least that scenario's
loss beyond the threshold. Only one bound moves along the frontier, so each point takes a few pivots
from the last.

    python examples/cvar_frontier.py [PICTURE.png]
"""

import sys

import numpy as np

import gpusimplex as gs

TAIL = 0.05  # The share of the scenarios that count as the worst.


def make_returns(scenarios=400, assets=8, seed=0):
    """A month's returns in percent, with fat tails. The later assets earn more, and swing more."""
    rng = np.random.default_rng(seed)
    shocks = 0.5 * rng.standard_t(4, (scenarios, 1)) + rng.standard_t(4, (scenarios, assets))
    return np.linspace(0.2, 1.2, assets) + np.linspace(1, 5, assets) * (shocks - shocks.mean(0))


def least_risk_problem(returns):
    """Long only and fully invested. The columns are the weights, the threshold and the excesses."""
    scenarios, assets = returns.shape
    rest = np.zeros(1 + scenarios)
    return gs.Problem(
        np.r_[np.zeros(assets), 1, np.full(scenarios, 1 / (TAIL * scenarios))],
        np.vstack(
            [
                np.r_[returns.mean(axis=0), rest],
                np.r_[np.ones(assets), rest],
                np.c_[returns, np.ones(scenarios), np.eye(scenarios)],
            ]
        ),
        row_lower=np.r_[-np.inf, 1, np.zeros(scenarios)],
        row_upper=np.r_[np.inf, 1, np.full(scenarios, np.inf)],
        lower=np.r_[np.zeros(assets), -np.inf, np.zeros(scenarios)],
        row_names=["mean return", "budget", *(f"scenario {k}" for k in range(scenarios))],
    )


def frontier(returns, points=20):
    """The mean return, CVaR and weights of each portfolio, from the safest to the most gainful."""
    solver = gs.Solver(least_risk_problem(returns))
    targets = np.linspace(solver.solve().row_activity[0], returns.mean(axis=0).max(), points)
    risks, weights = [], []
    for target in targets:
        solver.set_row_bounds(row_lower=target, rows="mean return")
        result = solver.solve()
        risks.append(result.objective)
        weights.append(result.x[: returns.shape[1]])
    return targets, np.array(risks), np.array(weights)


def draw(means, risks, weights, path):
    from matplotlib.figure import Figure

    figure = Figure((10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(risks, means, "o-", markersize=4)
    left.set(xlabel=f"{1 - TAIL:.0%} CVaR, %", ylabel="mean return, %", title="The frontier")
    right.stackplot(means, weights.T, labels=[f"asset {k}" for k in range(weights.shape[1])])
    right.set(xlabel="mean return, %", ylabel="weight", title="Its portfolios")
    right.margins(0)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path)


def main(picture=None):
    means, risks, weights = frontier(make_returns())
    print("mean %  CVaR %  weights")
    for mean, risk, portfolio in zip(means, risks, weights, strict=True):
        print(f"{mean:6.2f}  {risk:6.2f} ", *(f"{weight:4.0%}" for weight in portfolio))
    if picture:
        draw(means, risks, weights, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
