"""The most reliable route through a radio network, with links generated as columns on demand.

Any station can reach any other, but a long hop is likely to fail. A route works if all its hops do,
so the best one is the shortest path under the lengths -log(probability). The LP sends one unit of
flow, with a row for each station. It begins with the direct link alone, and its duals tell which
other links are worth adding.

    python examples/reliable_route.py [PICTURE.png]
"""

import sys

import numpy as np

import gpusimplex as gs

TOLERANCE = 1e-7  # The solver's own: it would not take a link that gains less.


def make_network(stations=120, seed=0):
    """Places, and the probability that each hop succeeds. A route joins the first and the last."""
    places = np.random.default_rng(seed).uniform(0, 1, (stations, 2))
    places[0], places[-1] = (0, 0), (1, 1)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    return places, 0.995 * np.exp(-(distances**3))


def most_reliable_route(probabilities):
    """The stations along the route, its probability, and the links that the LP came to hold."""
    lengths, stations = -np.log(probabilities), len(probabilities)
    unit = np.eye(stations)
    supply = unit[0] - unit[-1]
    links = [(0, stations - 1)]
    solver = gs.Solver(gs.Problem([lengths[0, -1]], supply[:, None], supply, supply))
    while True:
        result = solver.solve()
        # The column of a link is +1 at its tail and -1 at its head.
        reduced_costs = lengths - result.row_duals[:, None] + result.row_duals
        tails = np.flatnonzero(reduced_costs.min(axis=1) < -TOLERANCE)
        if not len(tails):
            break
        heads = reduced_costs[tails].argmin(axis=1)
        solver.add_columns(lengths[tails, heads], unit[:, tails] - unit[:, heads])
        links += zip(tails.tolist(), heads.tolist(), strict=True)

    # A vertex of this LP is whole, so each link carries all of the flow or none.
    following = dict(link for link, flow in zip(links, result.x, strict=True) if flow > 0.5)
    route = [0]
    while route[-1] in following:
        route.append(following[route[-1]])
    return route, np.exp(-result.objective), links


def draw(places, route, links, path):
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    figure = Figure((6.5, 6.8), layout="constrained")
    axes = figure.subplots(subplot_kw={"aspect": "equal", "title": "The most reliable route"})
    segments = places[np.array(links)]
    axes.add_collection(LineCollection(segments, lw=0.4, color="0.75", label="links generated"))
    axes.plot(*places.T, ".", color="0.3", label="stations")
    axes.plot(*places[route].T, "o-", color="tab:red", lw=2, label="route")
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path)


def main(picture=None):
    places, probabilities = make_network()
    route, probability, links = most_reliable_route(probabilities)
    print(f"Route {' > '.join(map(str, route))}")
    print(f"works with probability {probability:.4f}; the direct hop, {probabilities[0, -1]:.4f}.")
    print(f"The LP held {len(links):,} of the {len(places) * (len(places) - 1):,} links.")
    if picture:
        draw(places, route, links, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
