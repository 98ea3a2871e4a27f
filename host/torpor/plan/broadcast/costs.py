"""What a cycle of pages costs. A cycle is an array with a node's index, or SILENT, for each slot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

SILENT = -1


@dataclass(frozen=True)
class Costs:
    """One entry a node."""

    popularity: Floats
    listen: Floats
    wake: Floats

    def __len__(self) -> int:
        return len(self.popularity)

    def __getitem__(self, nodes: Ints) -> "Costs":
        return Costs(self.popularity[nodes], self.listen[nodes], self.wake[nodes])

    def energy(self, gap: Floats | Ints) -> Floats:
        """A node sleeps through a gap or listens through it, whichever is cheaper."""
        return np.minimum(self.listen + self.wake, self.listen * gap)

    def of_gap(self, gap: Floats | Ints) -> Floats:
        return self.popularity * gap * (gap + 1) / 2 + self.energy(gap)

    def of_even_pages(self, counts: Ints, length: int) -> Floats:
        """Each node's cost per slot if its gaps differ by one slot at most."""
        short, longer = np.divmod(length, counts)
        return (self.of_gap(short) * (counts - longer) + self.of_gap(short + 1) * longer) / length

    def of_cycle(self, cycle: Ints) -> float:
        """The cost per slot of the nodes that the cycle pages, when it repeats for ever."""
        nodes, gaps = page_gaps(cycle)
        return float(self[nodes].of_gap(gaps).sum()) / len(cycle)


def next_pages(cycle: Ints) -> Ints:
    """For each slot, the slot of the same node's next page; a silent slot is its own."""
    order = np.argsort(cycle, kind="stable")
    firsts = np.flatnonzero(np.diff(cycle[order], prepend=SILENT - 1))
    following = np.roll(order, -1)
    following[np.roll(firsts, -1) - 1] = order[firsts]
    result = np.empty_like(order)
    result[order] = following
    return np.where(cycle == SILENT, np.arange(len(cycle)), result)


def page_gaps(cycle: Ints) -> tuple[Ints, Ints]:
    """For each page, its node and the gap until that node's next page."""
    slots = np.flatnonzero(cycle != SILENT)
    return cycle[slots], (next_pages(cycle)[slots] - slots - 1) % len(cycle) + 1
