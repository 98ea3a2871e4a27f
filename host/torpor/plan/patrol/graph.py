"""The graph of a camera's states: where it looks, and how long each site has been unseen."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.scene import Indices, Route, Scene, route_of

NOWHERE = -1
_LEVEL_WORK = 500
_MAX_MOVES = 4_000_000  # keeps the arrays within some 200 MB


@dataclass(frozen=True)
class Graph:
    """Arrays of moves have a row for each state and a column for each site to look at next."""

    site: Indices
    ages: Indices
    target: Indices  # the state that a move leads to, or NOWHERE

    def cycle_from(self, state: int, choice: Indices) -> Route:
        """The cycle that is reached by always looking at `choice[state]` next."""
        order: dict[int, int] = {}
        while state not in order:
            order[state] = len(order)
            state = int(self.target[state, choice[state]])
        return route_of(self.site[list(order)[order[state] :]].tolist())


def explore(scene: Scene, caps: list[int], deadlines: NDArray[np.bool_], budget: Budget) -> Graph | None:
    """All states that a fresh start leads to, or None if the budget is too small.

    An age stops growing at its cap. For the sites marked in `deadlines` it must not pass the cap.
    """
    shape = (scene.size, *(cap + 1 for cap in caps))
    if math.prod(shape) >= 2**62:
        return None
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
    latest = np.where(deadlines, caps, np.inf)
    soonest = scene.quickest_turns()
    known = frontier = np.arange(scene.size) * strides[0]
    sources, targets = [], []
    while len(frontier):
        work = _LEVEL_WORK + len(frontier) * scene.size * (1 + scene.size / 8) + len(known) / 20
        if len(known) * scene.size > _MAX_MOVES or work > budget.left or not budget.spend(work):
            return None
        here, *columns = np.unravel_index(frontier, shape)
        ages = np.column_stack(columns)
        codes = np.empty_like(ages)
        for site in range(scene.size):
            older = ages + scene.turns[here, site, None] + 1
            older[:, site] = 0
            codes[:, site] = site * strides[0] + np.minimum(older, caps) @ strides[1:]
            if deadlines.any():
                late = ages[:, site] + scene.turns[here, site] > latest[site]
                codes[late | _doomed(latest - older, soonest[site], site), site] = NOWHERE
        sources.append(frontier)
        targets.append(codes)
        reached = np.sort(codes[codes != NOWHERE])
        reached = reached[np.diff(reached, prepend=NOWHERE) > 0]
        frontier = reached[known[np.searchsorted(known, reached) % len(known)] != reached]
        known = np.sort(np.concatenate([known, frontier]), kind="stable")
    moves = np.vstack(targets)[np.argsort(np.concatenate(sources))]
    here, *columns = np.unravel_index(known, shape)
    target = np.where(moves == NOWHERE, NOWHERE, np.searchsorted(known, moves))
    return Graph(here, np.column_stack(columns), target)


def _doomed(slack: NDArray[np.float64], soonest: Indices, site: int) -> NDArray[np.bool_]:
    """States at `site` in which another is too far to reach in time, or too many fall due at once."""
    others = np.sort(np.delete(slack, site, axis=1), axis=1)
    return np.asarray((slack < soonest).any(axis=1) | (others < np.arange(others.shape[1])).any(axis=1))
