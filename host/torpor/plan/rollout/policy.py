"""The planner as a policy: given what has been tried, it names the next link or gives up."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.deadline import unlimited
from torpor.plan.graphs import Mask, Parts
from torpor.plan.rollout import exact, tries
from torpor.plan.rollout.problem import Link, RolloutProblem, Task
from torpor.plan.rollout.rules import RULES
from torpor.plan.rollout.scoring import settled
from torpor.plan.rollout.trees import GIVEN_UP

POLICIES = ("lookahead", "exact", "rollout", "mst", "fastest")
DEAD_AT_FIRST = 0.05  # the chance that a live link has died since it was surveyed
DEAD_AT_LAST = 0.99  # the chance at which it is tried no more
LEAST_MISS = 0.25  # even a link that never missed in a survey can fail a few times by bad luck

Pair = tuple[str, str]


class RolloutPolicy:
    """It keeps no state of its own. A pair of names may be given in either order.

    With `live`, a link without `max_tries` that keeps failing counts as worse and then as dead, and nodes
    that can no longer be reached are left out, where the plain policy would give up.
    """

    def __init__(self, problem: RolloutProblem, method: str = "lookahead", *, live: bool = False) -> None:
        if method not in POLICIES:
            raise InputError("method", f"{method!r} is unknown; {suggest(method, POLICIES)}")
        self.problem, self.method, self.live = problem, method, live
        self._start = problem.task()
        self._places = {frozenset((link.a, link.b)): place for place, link in enumerate(problem.links)}
        self._nodes = {name: node for node, name in enumerate(problem.names)}

    def next_link(
        self, succeeded: Collection[Pair], failures: Mapping[Pair, int], slots_left: int | None
    ) -> Link | None:
        """None once the network is joined, or when trying on is not worth it."""
        task, joined = self._usable(failures), self._joined(succeeded)
        part = joined.labels()
        wanted = self._reachable(task, succeeded) if self.live else np.ones(len(part), dtype=bool)
        parts = np.unique(part[wanted])
        task = task.only(np.flatnonzero(wanted[task.ends[:, 0]] & np.not_equal(*part[task.ends].T)))
        spare = np.inf if slots_left is None else slots_left - (len(parts) - 1)
        task = replace(task, parts=len(parts), ends=parts.searchsorted(part[task.ends]), spare=spare)
        link = None if task.parts == 1 or task.is_hopeless else self._choose(task)
        return None if link is None else self.problem.links[task.ids[link]]

    def cut_off(self, succeeded: Collection[Pair], failures: Mapping[Pair, int]) -> list[str]:
        """The nodes that no link still worth trying could join to the largest part."""
        reachable = self._reachable(self._usable(failures), succeeded)
        return [self.problem.names[node] for node in np.flatnonzero(~reachable)]

    def _choose(self, task: Task) -> int | None:
        if self.method in ("mst", "fastest"):
            return int((task.cheapest_tree if self.method == "mst" else task.fastest_tree)[0])
        if end := settled(task):
            return None if end == GIVEN_UP else int(task.cheapest_tree[0])
        if len(task.ids) * (task.spare + 1) > tries.MAX_TABLE:  # the end is too far off to look at
            return int(task.cheapest_tree[0])
        if self.method == "exact" and (optimum := exact.solve(task, exact.MAX_WORK, unlimited)):
            return optimum.link
        choice = RULES["rollout" if self.method == "rollout" else "lookahead"](task)
        return None if choice is None else choice.link

    def _place(self, pair: Pair) -> int:
        if frozenset(pair) not in self._places:
            raise InputError(f"link {pair[0]} to {pair[1]}", "it is not among the problem's links")
        return self._places[frozenset(pair)]

    def _joined(self, succeeded: Collection[Pair]) -> Parts:
        links = [self.problem.links[self._place(pair)] for pair in succeeded]
        return Parts(self._start.parts, [(self._nodes[link.a], self._nodes[link.b]) for link in links])

    def _reachable(self, task: Task, succeeded: Collection[Pair]) -> Mask:
        parts = self._joined(succeeded)
        for a, b in task.ends.tolist():
            parts.join(a, b)
        return parts.in_largest()

    def _usable(self, failures: Mapping[Pair, int]) -> Task:
        """The links as their failures leave them."""
        counts = np.zeros(len(self.problem.links))
        for pair, count in failures.items():
            if not count >= 0:
                raise InputError(f"link {pair[0]} to {pair[1]}", f"it cannot have failed {count} times")
            counts[self._place(pair)] += count
        start, failed = self._start, counts[self._start.ids]
        alive = np.ones(len(failed))
        if self.live:  # Bayes' rule, with the first try taken at its surveyed delivery
            unlucky = (1 - DEAD_AT_FIRST) * np.maximum(1 - start.delivery, LEAST_MISS) ** failed
            doubted = np.isinf(start.tries_left) & (failed > 0)
            alive[doubted] = (unlucky / (unlucky + DEAD_AT_FIRST))[doubted]
        task = replace(start, delivery=start.delivery * alive, tries_left=start.tries_left - failed)
        return task.only(np.flatnonzero((task.tries_left > 0) & (alive > 1 - DEAD_AT_LAST)))
