"""The paper's dynamic program (3.6), over parts rather than sets of links, and pruned."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Parts
from torpor.plan.rollout import tries
from torpor.plan.rollout.problem import Task
from torpor.plan.rollout.trees import Outlook

MAX_DEPTH = 300  # tries in a row, since each is a Python call
MAX_WORK = 70_000_000  # which keeps the stored states within about 400 MB

_Link = tuple[int, int, int, float]  # the lower part, the higher part, the link's rank by cost, tries left


class Optimum(NamedTuple):
    link: int | None  # None gives up
    outlook: Outlook


class _Value(NamedTuple):
    cost: float
    risk: float
    rank: int | None = None


@dataclass(slots=True)
class _State:
    """The links between parts, with the energy, most failures and first link of their cheapest tree."""

    links: tuple[_Link, ...]
    energy: float = 0.0
    failures: float = 0.0
    first: int | None = None
    joined: "list[_State] | None" = None  # after each link's success
    values: dict[int, _Value] = field(default_factory=dict)  # by the failures to spare


class _TooLargeError(Exception):
    pass


def solve(task: Task, work: float, seconds_left: SecondsLeft) -> Optimum | None:
    """None if it takes more than `work` (a link in a state each), the time or the memory."""
    order = np.lexsort((task.tries_left, -task.delivery, task.cost))
    ranked = task.only(order)
    program = _Program(ranked, min(work, MAX_WORK), seconds_left)
    pairs, tries_left = np.sort(ranked.ends).tolist(), ranked.tries_left.tolist()
    try:
        start = program.state([(a, b, rank, tries_left[rank]) for rank, (a, b) in enumerate(pairs)])
        cost, risk, rank = program.value(start, int(task.spare), 0)
    except _TooLargeError:
        return None
    link = None if rank is None else int(order[rank])
    return Optimum(link, Outlook(max(0.0, cost - task.penalty * risk), risk))


@lru_cache(maxsize=4096)
def _odds(delivery: float, tries_left: float) -> tuple[float, float, float]:
    """The next try's chance, the mean number of tries and the most failures."""
    link = np.array([delivery]), np.array([tries_left])
    return tries.next_chance(*link).item(), tries.mean(*link).item(), tries.most_failures(*link).item()


class _Program:
    def __init__(self, task: Task, work: float, seconds_left: SecondsLeft) -> None:
        self.cost, self.delivery = task.cost.tolist(), task.delivery.tolist()
        self.size, self.work, self.seconds_left = task.parts, work, seconds_left
        self.given_up = _Value(task.penalty, 1.0)
        self._states: dict[tuple[_Link, ...], _State] = {}

    def state(self, links: list[_Link]) -> _State:
        """Of the links that no cheaper one between the same parts equals in delivery and tries left."""
        self.work -= len(links) + 10
        delivery = self.delivery
        kept: list[_Link] = []
        pair_start = 0
        for link in sorted(links):
            if kept and (kept[-1][1] != link[1] or kept[-1][0] != link[0]):
                pair_start = len(kept)
            for rival in kept[pair_start:]:
                if rival[3] <= link[3] and delivery[rival[2]] >= delivery[link[2]]:
                    break
            else:
                kept.append(link)
        key = tuple(kept)
        if key not in self._states:
            self._spend(3 * len(key) + 30)
            self._states[key] = self._with_cheapest_tree(key)
        return self._states[key]

    def _spend(self, work: int) -> None:
        self.work -= work
        if self.work < 0 or self.seconds_left() <= 0:
            raise _TooLargeError

    def _with_cheapest_tree(self, links: tuple[_Link, ...]) -> _State:
        options = []
        for a, b, rank, left in links:
            _, mean, failures = _odds(self.delivery[rank], left)
            options.append((self.cost[rank] * mean, failures, rank, a, b))
        state, parts = _State(links), Parts(self.size)
        for energy, failures, rank, a, b in sorted(options):
            if parts.join(a, b):
                state.energy += energy
                state.failures += failures
                if state.first is None:
                    state.first = rank
        return state

    def _joined(self, state: _State, a: int, b: int) -> _State:
        """Part b becomes part a, which is the lower."""
        links = []
        for link in state.links:
            low, high, rank, left = link
            if low == b:
                links.append((a, high, rank, left))
            elif high != b:
                links.append(link)
            elif low != a:
                links.append((low, a, rank, left) if low < a else (a, low, rank, left))
        return self.state(links)

    def value(self, state: _State, spare: int, depth: int) -> _Value:
        if spare < 0 or state.energy > self.given_up.cost:
            return self.given_up
        if state.failures <= spare:  # Proposition 3.1
            return _Value(state.energy, 0.0, state.first)
        if spare not in state.values:
            if depth > MAX_DEPTH:
                raise _TooLargeError
            self._spend(2 * len(state.links) + 10)
            state.values[spare] = self._best(state, spare, depth + 1)
        return state.values[spare]

    def _best(self, state: _State, spare: int, depth: int) -> _Value:
        if state.joined is None:
            state.joined = [self._joined(state, a, b) for a, b, _, _ in state.links]
        options = []
        for link, joined in zip(state.links, state.joined, strict=True):
            chance = _odds(self.delivery[link[2]], link[3])[0]
            success = self.value(joined, spare, depth)
            # A failure is no better than a success that took a slot more.
            at_best = self.value(joined, spare - 1, depth).cost if chance < 1 else 0.0
            so_far = self.cost[link[2]] + chance * success.cost
            options.append((so_far + (1 - chance) * at_best, so_far, chance, success.risk, link))
        best = self.given_up
        for bound, so_far, chance, risk, link in sorted(options):
            if bound >= best.cost:
                break
            failure = self.given_up
            if chance < 1 and spare:
                worn = [(*link[:3], link[3] - 1) if other is link else other for other in state.links]
                failure = self.value(self.state(worn), spare - 1, depth)
            if (cost := so_far + (1 - chance) * failure.cost) < best.cost:
                best = _Value(cost, chance * risk + (1 - chance) * failure.risk, link[2])
        return best
