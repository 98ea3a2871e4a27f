"""Turning the options' windows into candidates, without those that no best schedule needs."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from torpor.plan.downloads.candidates import Candidates, count_up, group_indices
from torpor.plan.downloads.interference import Flags, Ints, find_interference
from torpor.plan.downloads.problem import DownloadProblem

MAX_CANDIDATES = 1_500_000
MAX_STARTS = 2_000  # of one option
_MOST_COMPARED = 300  # options of one job at one access point


class Windows:
    """The options as arrays. Each may start at `release + stride * n`, for n below `starts`."""

    def __init__(self, problem: DownloadProblem) -> None:
        options = problem.options
        jobs: dict[str, int] = {}
        self.interference = find_interference(problem)
        self.job = np.array([jobs.setdefault(option.job, len(jobs)) for option in options])
        self.point = self.interference.point_of_kind[self.interference.kind_of_option]
        self.profit = np.array([option.profit for option in options], float)
        self.power = np.array([option.power or 0 for option in options], float)
        self.release, self.deadline, self.duration = np.array([option[3:6] for option in options], np.int64).T
        self.appears = np.full(len(jobs), self.release.max())
        known = [o.release if o.appears is None else min(o.appears, o.release) for o in options]
        np.minimum.at(self.appears, self.job, known)
        self.usable = (self.deadline - self.release >= self.duration) & (self.profit > 0)

        # Some best schedule starts each download at its release or at another's end. So starts lie on
        # the times' common grid, and no download waits longer than all the others take.
        self._unit = int(np.gcd.reduce(np.append(self.release - self.release[0], self.duration)))
        longest = np.zeros(len(jobs))
        np.maximum.at(longest, self.job, self.duration * self.usable)
        slack = np.minimum(self.deadline - self.release - self.duration, longest.sum()).astype(np.int64)
        wanted = np.where(self.usable, slack // self._unit + 1, 0)
        skip = np.maximum(-(-wanted // _most_starts(wanted)), 1)
        self.stride, self.starts = skip * self._unit, -(-wanted // skip)
        self.thinned = bool((skip > 1).any())

    def candidates(self, chosen: Flags | None = None) -> Candidates:
        """Every start of the chosen options, less those that contain a no worse download of the same job."""
        starts = self.starts if chosen is None else self.starts * chosen
        option = np.repeat(np.arange(len(starts)), starts)
        start = self.release[option] + self.stride[option] * count_up(starts)
        if not self.thinned:
            needed = ~self._dominated(starts)
            option, start = option[needed], start[needed]
        end = start + self.duration[option]
        order = np.lexsort((-start, -self.profit[option], end))
        option, kind = option[order], self.interference.kind_of_option[option[order]]
        return Candidates(
            option, self.job[option], kind, self.profit[option], start[order], end[order], self.interference
        )

    def shrunk(self, candidates: Candidates) -> Candidates:
        """Each cut to the part that the skipped starts after it cover too, so that a bound holds for all."""
        start = candidates.start + self.stride[candidates.option] - self._unit
        return replace(candidates, start=np.minimum(start, candidates.end))

    def max_ratio(self, among: Flags) -> Flags:
        """For each job and access point, the one of these options with the greatest window over duration."""
        ratio = among * (self.deadline - self.release) / self.duration
        chosen = np.zeros(len(ratio), bool)
        chosen[[own[ratio[own].argmax()] for own in self._links]] = True
        return chosen & among

    def full_power(self) -> Flags:
        """For each job and access point, the options at the highest power."""
        chosen = np.zeros(len(self.power), bool)
        for own in self._links:
            chosen[own] = self.power[own] == self.power[own].max()
        return chosen

    @cached_property
    def _links(self) -> list[Ints]:
        """The usable options of each job at each access point."""
        usable = np.flatnonzero(self.usable)
        pairs = self.job[usable] * (self.point.max() + 1) + self.point[usable]
        return [usable[own] for own in group_indices(pairs).values()]

    def _dominated(self, starts: Ints) -> Flags:
        first = np.cumsum(starts) - starts
        marks = np.zeros(starts.sum() + 1, dtype=np.int64)
        for link in self._links:
            if not 1 < len(own := link[starts[link] > 0]) <= _MOST_COMPARED:
                continue
            kind, profit = self.interference.kind_of_option[own], self.profit[own]
            release, duration = ((self.release[own] - self.release[0]) // self._unit, self.duration[own] // self._unit)
            no_worse = self.interference.quieter[kind[:, None], kind]
            no_worse &= (duration[:, None] <= duration) & (profit[:, None] >= profit)
            better, worse = np.nonzero(no_worse & ~np.tril(no_worse.T))  # of equals, the first stays
            offset = release[better] - release[worse]
            low = np.clip(offset + duration[better] - duration[worse], 0, starts[own[worse]])
            high = np.clip(offset + starts[own[better]], low, starts[own[worse]])
            np.add.at(marks, first[own[worse]] + low, 1)
            np.add.at(marks, first[own[worse]] + high, -1)
        return np.cumsum(marks[:-1]) > 0


def _most_starts(wanted: Ints) -> int:
    """The most starts that an option may have, for all together to stay within the limit."""
    low, high = 1, MAX_STARTS
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if np.minimum(wanted, middle).sum() <= MAX_CANDIDATES else (low, middle - 1)
    return low
