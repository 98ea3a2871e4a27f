"""Improving a cycle by swapping near slots, many pairs at a time."""

import numpy as np
from numpy.typing import NDArray

from torpor.plan.broadcast.costs import SILENT, Costs, Floats, Ints, next_pages
from torpor.plan.deadline import SecondsLeft, unlimited

_DISTANCES = (1, 1, 2, 1, 1, 3, 1, 2, 1, 4)


def swap_near_slots(
    cycle: Ints,
    costs: Costs,
    temperatures: Floats,
    rng: np.random.Generator,
    pinned: NDArray[np.bool_] | None = None,
    seconds_left: SecondsLeft = unlimited,
) -> Ints:
    """Anneal with one pass over the cycle for each temperature. At zero no pass makes it dearer."""
    pages = _Pages(cycle, costs, np.zeros(len(cycle), bool) if pinned is None else pinned)
    for step, temperature in enumerate(temperatures):
        if seconds_left() <= 0:
            break
        pages.swap(_DISTANCES[step % len(_DISTANCES)], temperature, rng)
    return cycle[pages.in_slot]


class _Pages:
    """A page, silent ones too, is known by the slot that it began in. No page passes another of its node."""

    def __init__(self, cycle: Ints, costs: Costs, pinned: NDArray[np.bool_]) -> None:
        self.length = len(cycle)
        self.in_slot = np.arange(self.length)
        self.following = next_pages(cycle)
        self.preceding = np.empty_like(self.following)
        self.preceding[self.following] = self.in_slot
        self.pinned = pinned
        # Silence, and a node's only page, cost the same anywhere.
        self.free = self.following == self.in_slot
        self.gap_after = ((self.following - self.in_slot - 1) % self.length + 1).astype(float)
        own = costs[np.where(cycle == SILENT, 0, cycle)]
        self.costs = Costs(own.popularity * ~self.free, own.listen * ~self.free, own.wake)

    def swap(self, distance: int, temperature: float, rng: np.random.Generator) -> None:
        blocks = self.length // (2 * distance)
        left = (np.arange(blocks)[:, None] * 2 * distance + np.arange(distance)).ravel()
        left = (left + rng.integers(self.length)) % self.length
        right = (left + distance) % self.length
        early, late = self.in_slot[left], self.in_slot[right]
        change = self._change(early, distance) + self._change(late, -distance)
        wanted = np.flatnonzero(change <= temperature * rng.standard_exponential(len(change)))
        chosen = wanted[self._independent(early[wanted], late[wanted], rng)]
        self.in_slot[left[chosen]], self.in_slot[right[chosen]] = late[chosen], early[chosen]
        for moved, shift in ((early[chosen], distance), (late[chosen], -distance)):
            self.gap_after[moved] -= shift
            self.gap_after[self.preceding[moved]] += shift

    def _change(self, pages: Ints, shift: int) -> Floats:
        """What it costs to move each page alone."""
        costs = self.costs[pages]
        before, after = self.gap_after[self.preceding[pages]], self.gap_after[pages]
        change = costs.popularity * shift * (before - after + shift)
        change += costs.energy(before + shift) - costs.energy(before)
        change += costs.energy(after - shift) - costs.energy(after)
        change[((after if shift > 0 else before) <= abs(shift)) | self.pinned[pages]] = np.inf
        return change

    def _independent(self, early: Ints, late: Ints, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Of swaps that would change the same gap, only one may go ahead."""
        rank = rng.random(len(early))
        claim = np.zeros(self.length)
        claim[early] = claim[late] = rank
        rivals = [claim[side[pages]] for side in (self.preceding, self.following) for pages in (early, late)]
        return rank >= np.maximum.reduce(rivals)
