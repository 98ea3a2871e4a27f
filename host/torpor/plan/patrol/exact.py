"""Endless optima with their proofs, from the graph of states."""

import math

import numpy as np

from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.graph import NOWHERE, Graph, explore
from torpor.plan.patrol.scene import MAX_DWELL, TOLERANCE, Route, Scene, beats

_MOST_SITES_MEAN = 7
_SWEEPS_PER_CHECK = 8


def prove(scene: Scene, route: Route, budget: Budget) -> tuple[Route, bool]:
    """Improves on `route` until nothing is cheaper. Returns the best route, and whether it got that far."""
    if scene.size > _MOST_SITES_MEAN and not scene.worst:
        return route, False
    return (_least_worst if scene.worst else _least_mean)(scene, route, budget)


def _least_mean(scene: Scene, route: Route, budget: Budget) -> tuple[Route, bool]:
    """Capped ages make the graph finite and only lower costs, so no cheaper cycle in it is a proof.

    A cycle that is cheaper only thanks to the caps shows which of them to raise.
    """
    absences = scene.longest_absences(route)
    caps = [int(away) + 1 if gap else 0 for away, gap in zip(absences, scene.gap, strict=True)]
    while graph := explore(scene, caps, np.zeros(scene.size, dtype=bool), budget):
        while True:
            cheaper, finished = _cheaper_cycle(scene, graph, scene.cost(route), budget)
            if cheaper is None:
                return route, finished
            if not beats(scene.cost(cheaper), scene.cost(route)):
                break
            route = cheaper
        raised = [
            cap + 1 + cap // 4 if 0 < cap < away else cap
            for cap, away in zip(caps, scene.longest_absences(cheaper), strict=True)
        ]
        if raised == caps:
            break
        caps = raised
    return route, False


def _cheaper_cycle(scene: Scene, graph: Graph, mean: float, budget: Budget) -> tuple[Route | None, bool]:
    """Bellman and Ford's search for a cycle that costs under `mean` a slot, and whether it finished."""
    slots = scene.turns[graph.site] + 1
    base = scene.fixed + scene.gap * graph.ages
    all_unseen = slots * base.sum(axis=1, keepdims=True) + scene.gap.sum() * slots * (slots + 1) / 2
    weights = all_unseen - (base + scene.gap * slots) - mean * (1 - 2 * TOLERANCE) * slots
    count = len(weights)
    states = np.arange(count)
    values, choice = np.zeros(count), np.full(count, NOWHERE)
    while budget.spend(_SWEEPS_PER_CHECK * (100 + weights.size / 20)):
        for _ in range(_SWEEPS_PER_CHECK):
            totals = weights + values[graph.target]
            best = totals.argmin(axis=1)
            least = totals[states, best]
            improved = least < values
            if not improved.any():
                return None, True
            values, choice = np.minimum(values, least), np.where(improved, best, choice)
        ahead = np.where(choice == NOWHERE, states, graph.target[states, choice])
        for _ in range(count.bit_length()):
            ahead = ahead[ahead]
        looping = np.flatnonzero(choice[ahead] != NOWHERE)
        if len(looping):
            return graph.cycle_from(int(looping[values[looping].argmin()]), choice), True
    return None, False


def _least_worst(scene: Scene, route: Route, budget: Budget) -> tuple[Route, bool]:
    """A lower peak sets each site a deadline. If every walk that keeps them dies out, that is a proof."""
    while peak := scene.cost(route) * (1 - TOLERANCE):
        deadlines = (scene.gap > 0) | (scene.fixed >= peak)
        spare = [(peak - site.fixed_cost) / site.gap_cost if site.gap_cost else 0 for site in scene.sites]
        if max(spare) > MAX_DWELL:
            return route, False
        graph = explore(scene, [math.floor(max(0, slots)) for slots in spare], deadlines, budget)
        if graph is None:
            return route, False
        alive = np.append(np.ones(len(graph.site), dtype=bool), False)  # NOWHERE indexes the last
        while ((lasting := alive[graph.target].any(axis=1)) != alive[:-1]).any():
            alive[:-1] = lasting
            if not budget.spend(100 + graph.target.size / 30):
                return route, False
        if not lasting.any():
            break
        longest_unseen = np.where(alive[graph.target], graph.ages, -1).argmax(axis=1)
        route = graph.cycle_from(int(lasting.argmax()), longest_unseen)
    return route, True
