"""What it costs to stick to one spanning tree, and to any tree that differs from it by one link."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from torpor.plan.graphs import Floats, Indices
from torpor.plan.rollout import tries
from torpor.plan.rollout.problem import Task


class Outlook(NamedTuple):
    """The energy that is expected still to be spent, and the risk of ending unconnected."""

    energy: float
    risk: float

    def cost(self, penalty: float) -> float:
        return self.energy + penalty * self.risk


DONE, GIVEN_UP = Outlook(0.0, 0.0), Outlook(0.0, 1.0)


def follow_tree(task: Task, links: Indices) -> Outlook:
    """Of trying each link in turn until it works, and stopping once too few slots are left."""
    if task.is_hopeless:
        return GIVEN_UP
    delivery, tries_left = task.delivery[links], task.tries_left[links]
    if tries.surely_fit(delivery, tries_left, task.spare):
        return Outlook(float(task.energy[links].sum()), 0.0)
    table = tries.failure_table(delivery, tries_left, int(task.spare))
    before = tries.running_sums(table)
    tried_again = 1 - table.cumsum(axis=1) + table
    made = (before[:-1] * tried_again.cumsum(axis=1)[:, ::-1]).sum(axis=1)
    return Outlook(float(task.cost[links] @ made), float(tries.shortfall(before[-1].sum())))


@dataclass(frozen=True, eq=False)
class Tree:
    """As in the paper's 3.12, its energy is that of finishing, even past the last slot."""

    task: Task
    table: Floats  # of failures, for all the task's links
    links: Indices

    @cached_property
    def energy(self) -> float:
        return float(self.task.energy[self.links].sum())

    @cached_property
    def _before(self) -> Floats:
        return tries.running_sums(self.table[self.links])

    def in_time(self, slots_lost: int = 0) -> float:
        return float(self._before[-1, : self.table.shape[1] - slots_lost].sum())

    @property
    def cost(self) -> float:
        return self.energy + self.task.penalty * (1 - self.in_time())

    @cached_property
    def others_in_time(self) -> Floats:
        """At [i, f], the chance that the links other than the i-th fit in what f failures leave."""
        after = tries.running_sums(self.table[self.links[::-1]])[-2::-1]
        others = np.array([tries.added(*pair) for pair in zip(self._before[:-1], after, strict=True)])
        return others.cumsum(axis=1)[:, ::-1]

    @cached_property
    def exchanges(self) -> tuple[Indices, Indices]:
        """Every link of the task, with each place in the tree that it could take (its own, if it has one)."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in range(self.task.parts)]
        for place, (a, b) in enumerate(self.task.ends[self.links].tolist()):
            neighbours[a].append((b, place))
            neighbours[b].append((a, place))
        on_way_to_root = np.zeros((self.task.parts, len(self.links)), dtype=bool)
        queue = [(0, 0)]
        for node, parent in queue:
            for child, place in neighbours[node]:
                if child != parent:
                    on_way_to_root[child] = on_way_to_root[node]
                    on_way_to_root[child, place] = True
                    queue.append((child, node))
        ends = self.task.ends
        links, places = np.nonzero(on_way_to_root[ends[:, 0]] ^ on_way_to_root[ends[:, 1]])
        return links, places

    def energy_without(self, places: Indices) -> Floats:
        return self.energy - self.task.energy[self.links[places]]

    def in_time_with(self, links: Indices, places: Indices) -> Floats:
        """The chance of finishing if each of `links` took the matching place."""
        return (self.table @ self.others_in_time.T)[links, places]

    def best_neighbour(self) -> "Tree":
        links, places = self.exchanges
        energy = self.energy_without(places) + self.task.energy[links]
        best = (energy - self.task.penalty * self.in_time_with(links, places)).argmin()
        exchanged = self.links.copy()
        exchanged[places[best]] = links[best]
        return Tree(self.task, self.table, exchanged)
