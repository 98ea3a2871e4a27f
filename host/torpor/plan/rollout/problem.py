"""Joining a network by trying one link a slot, and what is left of that task after some tries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from torpor.errors import InputError
from torpor.plan.graphs import Floats, Indices, Parts, lightest_forest
from torpor.plan.rollout import tries

MAX_NODES = 500
MAX_LINKS = 20_000
MAX_SLOTS = 1_000_000
MAX_AMOUNT = 1e30
PENALTY_FACTOR = 1000  # the paper's penalty, in tries of the dearest link


@dataclass(frozen=True)
class Link:
    """Without `max_tries`, each try succeeds with probability `delivery`. With it, the last is certain."""

    a: str
    b: str
    cost: float
    delivery: float
    max_tries: int | None = None

    def __post_init__(self) -> None:
        place = f"link {self.a} to {self.b}"
        if self.a == self.b:
            raise InputError(place, "a link needs two different nodes")
        if not 0 <= self.cost <= MAX_AMOUNT:
            raise InputError(place, f"cost must be from 0 to {MAX_AMOUNT:g}, not {self.cost}")
        if not 0 <= self.delivery <= 1:
            raise InputError(place, f"delivery must be from 0 to 1, not {self.delivery}")
        if self.max_tries is not None and not (1 <= self.max_tries <= MAX_SLOTS and self.max_tries % 1 == 0):
            raise InputError(place, f"max_tries must be a whole number from 1 to {MAX_SLOTS:,}")

    @property
    def can_succeed(self) -> bool:
        return self.delivery >= tries.LEAST_DELIVERY or self.max_tries is not None


@dataclass(frozen=True)
class RolloutProblem:
    links: Sequence[Link]
    slots: int | None = None  # None: as many as it takes
    penalty: float | None = None  # paid if the network is not joined in time; None: the paper's choice
    names: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        names = tuple(dict.fromkeys(name for link in self.links for name in (link.a, link.b)))
        object.__setattr__(self, "names", names)
        if not 1 <= len(self.links) <= MAX_LINKS:
            raise InputError("links", f"there must be 1 to {MAX_LINKS:,} links, not {len(self.links):,}")
        if len(names) > MAX_NODES:
            raise InputError("links", f"{len(names):,} nodes are more than the limit of {MAX_NODES}")
        if len({frozenset((link.a, link.b)) for link in self.links}) < len(self.links):
            raise InputError("links", "two links join the same pair of nodes")
        if self.slots is not None and not (0 <= self.slots <= MAX_SLOTS and self.slots % 1 == 0):
            raise InputError("slots", f"must be a whole number from 0 to {MAX_SLOTS:,}, not {self.slots}")
        if self.penalty is not None and not 0 <= self.penalty <= MAX_AMOUNT:
            raise InputError("penalty", f"must be from 0 to {MAX_AMOUNT:g}, not {self.penalty}")

    def cut_off(self) -> list[str]:
        """The nodes that no links could ever join to the largest part."""
        task = self.task()
        inside = Parts(task.parts, task.ends.tolist()).in_largest()
        return [self.names[node] for node in np.flatnonzero(~inside)]

    def task(self) -> "Task":
        index = {name: node for node, name in enumerate(self.names)}
        links = self.links
        whole = Task(
            parts=len(index),
            ids=np.arange(len(links)),
            ends=np.array([(index[link.a], index[link.b]) for link in links]),
            cost=np.array([link.cost for link in links], dtype=float),
            delivery=np.array([link.delivery for link in links], dtype=float),
            tries_left=np.array([link.max_tries or math.inf for link in links], dtype=float),
            spare=math.inf if self.slots is None else self.slots - (len(index) - 1),
            penalty=0.0,
        )
        task = whole.only(np.flatnonzero([link.can_succeed for link in links]))
        if self.penalty is not None:
            return replace(task, penalty=self.penalty)
        # The paper's choice, but never so low that giving up at once would be the best plan.
        usual = PENALTY_FACTOR * (float(whole.cost.max()) or 1.0)
        return replace(task, penalty=max(usual, 10 * task.least_energy))


@dataclass(frozen=True, eq=False)
class Task:
    """What is left to do: `parts` to join, by the links that run between them."""

    parts: int
    ids: Indices  # each link's place in the problem
    ends: Indices
    cost: Floats
    delivery: Floats
    tries_left: Floats  # infinite without `max_tries`
    spare: float  # how many more tries may fail
    penalty: float

    @cached_property
    def chance(self) -> Floats:
        return tries.next_chance(self.delivery, self.tries_left)

    @cached_property
    def mean_tries(self) -> Floats:
        return tries.mean(self.delivery, self.tries_left)

    @cached_property
    def energy(self) -> Floats:
        """Of trying each link until it works."""
        return self.cost * self.mean_tries

    @cached_property
    def cheapest_tree(self) -> Indices:
        return lightest_forest(self.parts, self.ends, self.energy)

    @cached_property
    def fastest_tree(self) -> Indices:
        return lightest_forest(self.parts, self.ends, self.mean_tries)

    @property
    def least_energy(self) -> float:
        """No policy joins the network for less (Proposition 3.1)."""
        return float(self.energy[self.cheapest_tree].sum())

    @property
    def is_hopeless(self) -> bool:
        return self.spare < 0 or len(self.cheapest_tree) < self.parts - 1

    @cached_property
    def has_time_to_spare(self) -> bool:
        """Whether even the cheapest tree is sure to be done in time. It is then the best policy."""
        tree = self.cheapest_tree
        return tries.surely_fit(self.delivery[tree], self.tries_left[tree], self.spare)

    @property
    def key(self) -> tuple[bytes, bytes, bytes, float]:
        """Equal for tasks of one problem that differ only in how they came about."""
        return self.ids.tobytes(), self.ends.tobytes(), self.tries_left.tobytes(), self.spare

    def only(self, links: Indices) -> "Task":
        return replace(
            self,
            ids=self.ids[links],
            ends=self.ends[links],
            cost=self.cost[links],
            delivery=self.delivery[links],
            tries_left=self.tries_left[links],
        )

    def joined(self, links: Sequence[int]) -> "Task":
        """After those links have succeeded."""
        parts = Parts(self.parts, self.ends[list(links)].tolist())
        ends = parts.labels()[self.ends]
        return replace(self, parts=parts.count, ends=ends).only(np.flatnonzero(ends[:, 0] != ends[:, 1]))

    def failed(self, link: int) -> "Task":
        tries_left = self.tries_left.copy()
        tries_left[link] -= 1
        return replace(self, tries_left=tries_left, spare=self.spare - 1)
