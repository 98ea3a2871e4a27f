"""Lower bounds that need no solver."""

import numpy as np

from torpor.plan.graphs import Floats, Indices, last_on_path, lightest_forest
from torpor.plan.topology.problem import TopologyProblem

TOLERANCE = 1e-8  # a plan within this share of a bound counts as proved


def cheapest_powers(problem: TopologyProblem) -> Floats:
    """What each node needs to reach anyone."""
    cheapest = np.full(problem.size, np.inf)
    np.minimum.at(cheapest, problem.ends, problem.powers)
    return cheapest


def spanning_bound(problem: TopologyProblem) -> float:
    """Hang a tree from an end of its heaviest link: each node pays for its parent, and the root for that link.

    The same holds for what each node pays above its cheapest link, which is tighter where powers are alike.
    """
    floors = [np.zeros(problem.size)]
    if not problem.thinned:
        floors.append(cheapest_powers(problem))
    bounds = []
    for floor in floors:
        weights = (problem.powers - floor[problem.ends]).min(axis=1)
        chosen = weights[lightest_forest(problem.size, problem.ends, weights)]
        bounds.append(floor.sum() + chosen.sum() + chosen.max())
    return float(max(bounds))


def useful_links(problem: TopologyProblem, tree: Indices) -> Indices:
    """The links of `tree`, and all that could be in a cheaper one.

    The two ends of a link pay for it, and every other node for its parent on the way to them.
    """
    useful = np.ones(len(problem.ends), dtype=bool)
    for floor in np.zeros(problem.size), cheapest_powers(problem):
        extra = problem.powers - floor[problem.ends]
        weights = extra.min(axis=1)
        lightest = lightest_forest(problem.size, problem.ends, weights)
        displaced = lightest[last_on_path(problem.size, problem.ends[lightest])[*problem.ends.T]]
        least = floor.sum() + weights[lightest].sum() - weights[displaced] + extra.sum(axis=1)
        useful &= least < problem.total_power(tree)
    useful[tree] = True
    return np.flatnonzero(useful)
