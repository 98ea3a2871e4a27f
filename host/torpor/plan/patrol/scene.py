"""One camera with its own sites: what the searches work on."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle, groupby, islice

import numpy as np
from numpy.typing import NDArray

from torpor.plan.patrol.problem import PatrolProblem
from torpor.plan.patrol.score import score_site

MAX_DWELL = 10_000
TOLERANCE = 1e-9

Indices = NDArray[np.int64]
Stop = tuple[int, int]
"""A site's index, and for how many slots the camera stays."""
Route = list[Stop]
"""Stops in order. A route starts over when it ends, and is cut off at the horizon if there is one."""


def route_of(looks: Iterable[int]) -> Route:
    """Joins successive looks at one site into a stop."""
    return [(site, len(list(run))) for site, run in groupby(looks)]


def beats(cost: float, other: float) -> bool:
    """Whether `cost` is lower by more than rounding."""
    return cost < other * (1 - TOLERANCE)


class Scene:
    def __init__(self, problem: PatrolProblem, camera: int, members: Sequence[int]) -> None:
        self._origin = problem, camera, members
        self.sites = [problem.sites[member] for member in members]
        self.size = len(members)
        self.horizon = problem.horizon
        self.worst = problem.objective == "worst"
        self.fixed = np.array([site.fixed_cost for site in self.sites], dtype=float)
        self.gap = np.array([site.gap_cost for site in self.sites], dtype=float)
        self.turns = np.array(problem.cameras[camera].turns, dtype=np.int64)[np.ix_(members, members)]
        self.max_stops = max(64, 4 * self.size)
        # Plain lists are several times faster than arrays in a loop.
        self.turn_rows: list[list[int]] = self.turns.tolist()
        self._linear: list[float] = (self.fixed + self.gap / 2).tolist()
        self._square: list[float] = (self.gap / 2).tolist()
        self._costs = [(site.fixed_cost, site.gap_cost) for site in self.sites]

    def endless(self) -> "Scene":
        problem, camera, members = self._origin
        return Scene(replace(problem, horizon=None), camera, members)

    def quickest_turns(self) -> Indices:
        """The least slots between two sites; a mount's own figures may favour a way by a third."""
        turns = self.turns
        for via in range(self.size):
            turns = np.minimum(turns, turns[:, via, None] + 1 + turns[via])
        return turns

    def slots(self, route: Route) -> list[int | None]:
        """The site seen in each slot of the cycle, or up to the horizon."""

        def one_round() -> Iterable[int | None]:
            for (site, dwell), (following, _) in zip(route, route[1:] + route[:1], strict=True):
                yield from [site] * dwell + [None] * self.turn_rows[site][following]

        return list(islice(cycle(one_round()), self.horizon) if self.horizon else one_round())

    def cost(self, route: Route) -> float:
        if not self.horizon:
            return self.rate(route)[0]
        seen: list[list[int]] = [[] for _ in self.sites]
        for slot, site in enumerate(self.slots(route)):
            if site is not None:
                seen[site].append(slot)
        scores = [
            score_site(site, slots, self.horizon, endless=False) for site, slots in zip(self.sites, seen, strict=True)
        ]
        return max(score.worst for score in scores) if self.worst else sum(score.mean for score in scores)

    def rate(self, route: Route) -> tuple[float, float]:
        """The cost of repeating the route for ever, and a smoother figure for a search to follow."""
        if not self.worst:
            mean = self._mean(route)
            return mean, mean
        peaks = [
            (fixed + gap * away if gap else fixed) if away else 0.0
            for (fixed, gap), away in zip(self._costs, self.longest_absences(route), strict=True)
        ]
        worst = max(peaks)
        return worst, worst + sum(peaks) / self.size

    def longest_absences(self, route: Route) -> list[float]:
        """For each site, the most slots in a row that the repeated route leaves it unseen."""
        first, left, longest = [-1] * self.size, [0] * self.size, [0.0] * self.size
        rows = self.turn_rows
        now, turns = 0, rows[route[-1][0]]
        for site, dwell in route:
            now += turns[site]
            if first[site] < 0:
                first[site] = now
            elif now - left[site] > longest[site]:
                longest[site] = now - left[site]
            left[site] = now = now + dwell
            turns = rows[site]
        return [
            max(away, now - end + start) if start >= 0 else math.inf
            for start, end, away in zip(first, left, longest, strict=True)
        ]

    def _mean(self, route: Route) -> float:
        first, left = [-1] * self.size, [0] * self.size
        rows, linear, square = self.turn_rows, self._linear, self._square
        total, now, turns = 0.0, 0, rows[route[-1][0]]
        for site, dwell in route:
            now += turns[site]
            if first[site] < 0:
                first[site] = now
            else:
                away = now - left[site]
                total += away * (linear[site] + square[site] * away)
            left[site] = now = now + dwell
            turns = rows[site]
        for site, start in enumerate(first):
            if start < 0 and square[site]:
                return math.inf
            away = now - left[site] + max(start, 0)
            total += away * (linear[site] + square[site] * away)
        return total / now

    def close(self, walk: Route) -> Route:
        """Turns a walk into a route: as it is up to a horizon, or else the tail that repeats best."""
        if self.horizon:
            return walk
        lengths = range(min(len(walk), self.max_stops), 0, -max(1, self.size // 16))
        return min((self._completed(walk[-length:]) for length in reversed(lengths)), key=self.cost)

    def _completed(self, route: Route) -> Route:
        visited = {site for site, _ in route}
        return route + [(site, 1) for site, (_, gap) in enumerate(self._costs) if gap and site not in visited]
