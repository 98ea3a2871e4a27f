"""Improving a schedule by taking out a few neighbouring downloads and filling the hole as well as can be."""

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.downloads.candidates import Candidates
from torpor.plan.downloads.interference import Floats, Ints
from torpor.plan.downloads.prices import least
from torpor.plan.downloads.program import build_program, rounded, solve

_HOLE_SIZES = (6, 9, 12, 16)
_PUSHED_ASIDE = 40
_COLUMNS_A_DOWNLOAD, _MOST_ENTRIES, _MOST_NODES = 25, 8_000, 10


def improve(
    candidates: Candidates,
    schedule: Ints,
    loss: Floats,
    goal: float,
    work: float,
    rng: np.random.Generator,
    seconds_left: SecondsLeft,
) -> Ints:
    """Go on until the goal is met, gains dry up or the work, roughly in microseconds, is done."""
    search = _Search(candidates, schedule, loss, rng, seconds_left)
    best, fruitless = candidates.worth(schedule), 0
    while best < goal and search.work < work and fruitless < 3 * len(schedule) and seconds_left() > 0:
        growth = 1 + min(fruitless / len(schedule), 1)  # larger holes once the small ones yield nothing
        search.refill(search.open_hole(int(growth * rng.choice(_HOLE_SIZES))))
        schedule = search.schedule()
        worth = candidates.worth(schedule)
        best, fruitless = (worth, 0) if worth > best * (1 + 1e-12) else (best, fruitless + 1)
    return schedule


class _Search:
    def __init__(
        self, candidates: Candidates, schedule: Ints, loss: Floats, rng: np.random.Generator, seconds_left: SecondsLeft
    ) -> None:
        self.candidates, self.loss, self.rng, self.seconds_left = candidates, loss, rng, seconds_left
        self.clashes = np.zeros(len(candidates), np.int16)
        self.chosen = np.full(candidates.job.max() + 1, -1)
        self.work = 0.0
        for index in schedule:
            self._add(index)

    def schedule(self) -> Ints:
        return self.chosen[self.chosen >= 0]

    def open_hole(self, size: int) -> Ints:
        """Remove downloads around a random candidate, and push others aside so that idle air gathers there."""
        candidates, schedule = self.candidates, self.schedule()
        centre = self.rng.integers(len(candidates))
        start, end = candidates.start[schedule], candidates.end[schedule]
        offset = ((start + end) / 2 - candidates.start[centre]) / (end - start).mean()
        # Half the holes span all access points; the others are longer, on a random few.
        remoteness = self.rng.random(candidates.point.max() + 1) ** 3 * self.rng.choice([0, size])
        remoteness[candidates.point[centre]] = 0
        nearest = np.argsort(np.abs(offset) + remoteness[candidates.point[schedule]], kind="stable")
        for near in nearest[size : size + _PUSHED_ASIDE][::-1]:
            self._push(schedule[near], later=offset[near] > 0)
        for index in schedule[nearest[:size]]:
            self._remove(index)
        return schedule[nearest[:size]]

    def refill(self, removed: Ints) -> None:
        candidates = self.candidates
        free = np.flatnonzero(self.clashes == 0)
        free = free[self.chosen[candidates.job[free]] < 0]
        promise = self.loss[free] + 0.05 * candidates.profit[removed].mean() * self.rng.random(len(free))
        promise[free.searchsorted(removed)] = -1
        columns = _COLUMNS_A_DOWNLOAD * len(removed)
        while True:
            offered = free[least(promise, columns)]
            program = build_program(part := candidates[offered])
            if program.entries <= _MOST_ENTRIES or columns <= 2 * len(removed):
                break
            columns = columns * 2 // 3
        solution = solve(program, self.seconds_left, known=offered.searchsorted(removed), nodes=_MOST_NODES)
        found = offered[rounded(part, solution.values)]
        for index in found if candidates.worth(found) >= candidates.worth(removed) else removed:
            self._add(index)
        self.work += 3_000 + len(candidates) / 500 + len(free) / 50 + 100 * len(candidates.interference.cliques)
        self.work += program.entries + solution.pivots * (220 + program.entries / 100)

    def _push(self, index: int, later: bool) -> None:
        """Move a download as late, or as early, as it can go on its access point."""
        candidates = self.candidates
        self._remove(index)
        own = candidates.of_job[candidates.job[index]]
        as_good = candidates.profit[own] >= candidates.profit[index]
        own = own[as_good & (self.clashes[own] == 0) & (candidates.point[own] == candidates.point[index])]
        self._add(own[candidates.start[own].argmax()] if later else own[0])

    def _add(self, index: int) -> None:
        self.chosen[self.candidates.job[index]] = index
        self._count_clashes(index, 1)

    def _remove(self, index: int) -> None:
        self.chosen[self.candidates.job[index]] = -1
        self._count_clashes(index, -1)

    def _count_clashes(self, index: int, change: int) -> None:
        rivals = self.candidates.rivals(index)
        self.clashes[rivals] += change
        self.work += 20 + len(rivals) / 100
