"""Downloads that could be scheduled, each an option with a start: the paper's job instances."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from torpor.plan.downloads.interference import Flags, Floats, Interference, Ints


@dataclass(frozen=True)
class Candidates:
    """In the paper's order: earliest end first, then greatest profit, then latest start.

    A schedule is an array of indices into these.
    """

    option: Ints
    job: Ints
    kind: Ints
    profit: Floats
    start: Ints
    end: Ints
    interference: Interference

    def __len__(self) -> int:
        return len(self.option)

    def __getitem__(self, indices: Ints) -> "Candidates":
        option, job, kind = self.option[indices], self.job[indices], self.kind[indices]
        start, end = self.start[indices], self.end[indices]
        return Candidates(option, job, kind, self.profit[indices], start, end, self.interference)

    def worth(self, schedule: Ints) -> float:
        return float(self.profit[schedule].sum())

    @cached_property
    def point(self) -> Ints:
        return self.interference.point_of_kind[self.kind]

    @cached_property
    def of_job(self) -> dict[int, Ints]:
        return group_indices(self.job)

    @cached_property
    def _of_point(self) -> dict[int, tuple[Ints, Ints, Ints, Ints, int]]:
        return {
            point: (own, self.start[own], self.end[own], self.kind[own], (self.end[own] - self.start[own]).max())
            for point, own in group_indices(self.point).items()
        }

    def rivals(self, index: int) -> Ints:
        """The candidates that cannot share the air with this one, itself included."""
        start, end, kind = self.start[index], self.end[index], self.kind[index]
        found = []
        for point in self.interference.neighbours[kind]:
            if point not in self._of_point:
                continue
            own, starts, ends, kinds, longest = self._of_point[point]
            near = slice(ends.searchsorted(start + 1), ends.searchsorted(end + longest))
            clashing = starts[near] < end
            if point != self.point[index]:
                clashing &= self.interference.clash[kind][kinds[near]]
            found.append(own[near][clashing])
        return np.concatenate(found)

    def standing_for(self, downloads: "Candidates") -> list[int]:
        """For each download of another set, a candidate of the same job that is no worse in any way."""
        found = []
        for index, job in enumerate(downloads.job.tolist()):
            own = self.of_job[job]
            within = (self.start[own] >= downloads.start[index]) & (self.end[own] <= downloads.end[index])
            quieter = self.interference.quieter[self.kind[own], downloads.kind[index]]
            found.append(own[within & quieter & (self.profit[own] >= downloads.profit[index])][0])
        return found

    def take(self, order: Iterable[int], free: Flags) -> list[int]:
        """Take each candidate that is still free, and strike out of `free` what it excludes."""
        taken = []
        for index in order:
            if free[index]:
                taken.append(index)
                free[self.rivals(index)] = free[self.of_job[self.job[index]]] = False
        return taken

    def complete(self, order: Iterable[int]) -> Ints:
        """The schedule that takes what it can in this order, then whatever still fits."""
        free = np.ones(len(self), bool)
        taken = self.take(order, free)
        rest = np.flatnonzero(free)
        density = self.profit[rest] / (self.end[rest] - self.start[rest])
        return np.array(taken + self.take(rest[np.argsort(-density, kind="stable")], free), dtype=np.int64)


def group_indices(keys: Ints) -> dict[int, Ints]:
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return dict(zip(keys[order[firsts]].tolist(), np.split(order, firsts)[1:], strict=True))


def count_up(counts: Ints) -> Ints:
    """0 to count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
