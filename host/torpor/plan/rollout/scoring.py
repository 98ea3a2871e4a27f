"""The expected cost of following a rule: over every outcome if they are few, else over sampled runs."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Floats
from torpor.plan.rollout.problem import Task
from torpor.plan.rollout.rules import Choice, Rule
from torpor.plan.rollout.trees import DONE, GIVEN_UP, Outlook


@dataclass(frozen=True)
class Score:
    outlook: Outlook
    exact: bool = True
    runs: int = 0
    standard_error: float | None = None  # of the cost, if sampled twice or more


def settled(task: Task) -> Outlook | None:
    """The outlook where it takes no search: the cheapest tree is then the best policy, or giving up is."""
    if task.parts == 1:
        return DONE
    if task.is_hopeless or task.least_energy > task.penalty:
        return GIVEN_UP
    return Outlook(task.least_energy, 0.0) if task.has_time_to_spare else None


class Scorer:
    def __init__(self, start: Task, rule: Rule, seconds_left: SecondsLeft) -> None:
        self.start, self.rule, self.seconds_left = start, rule, seconds_left
        self._choices: dict[Hashable, Choice | None] = {}

    def choice(self, task: Task) -> Choice | None:
        key = hash(task.key)  # the key itself is as large as the task
        if key not in self._choices:
            self._choices[key] = self.rule(task)
        return self._choices[key]

    def exactly(self, decisions: float) -> Score | None:
        """Slot by slot, over all the tasks that can arise. None if that takes more decisions, or too long."""
        total = np.zeros(2)
        layer: dict[Hashable, tuple[Task, float]] = {None: (self.start, 1.0)}
        while layer:
            if sum(task.parts - 1 for task, _ in layer.values()) > decisions:
                return None
            decisions -= len(layer)
            following: dict[Hashable, tuple[Task, float]] = {}
            for task, weight in layer.values():
                if self.seconds_left() <= 0:
                    return None
                end = settled(task)
                if end or not (choice := self.choice(task)):
                    total += weight * np.array(end or GIVEN_UP)
                    continue
                total[0] += weight * task.cost[choice.link]
                chance = task.chance[choice.link]
                for after, share in ((task.joined([choice.link]), chance), (task.failed(choice.link), 1 - chance)):
                    if share > 0:
                        so_far = following.get(after.key, (after, 0.0))[1]
                        following[after.key] = after, so_far + weight * share
            layer = following
        return Score(_outlook(total))

    def sample(self, seed: int, runs: int, decisions: float) -> Score:
        """No run starts once `decisions` are spent, and only the first is cut short by that."""
        results: list[Floats] = []
        while not results or (len(results) < runs and decisions > 0 and self.seconds_left() > 0):
            random = np.random.default_rng([seed, len(results)])
            result, made = self._run(random, math.inf if results else decisions)
            results.append(result)
            decisions -= made
        costs = np.array(results) @ (1, self.start.penalty)
        error = float(costs.std(ddof=1) / math.sqrt(len(costs))) if len(costs) > 1 else None
        return Score(_outlook(np.mean(results, axis=0)), False, len(results), error)

    def _run(self, random: np.random.Generator, decisions: float) -> tuple[Floats, int]:
        """Energy and risk, with each try's luck taken out.

        Luck is the rule's outlook after the outcome less its mean outlook before. That averages to zero, so
        the estimate has no bias, and a rare penalty counts in every run. A run cut short keeps its outlook.
        """
        draws = random.random(int(self.start.ids.max()) + 1)  # one a link, so that rules meet the same luck
        task, total, expected, made = self.start, np.zeros(2), np.zeros(2), 0
        while True:
            end = settled(task)
            if end or not (choice := self.choice(task)):
                return total - expected + (end or GIVEN_UP), made
            link, chance = choice.link, task.chance[choice.link]
            success, failure = np.array(choice.success), np.array(choice.failure)
            total += (task.cost[link], 0) + chance * success + (1 - chance) * failure - expected
            made += 1
            if made >= decisions or self.seconds_left() <= 0:
                return total, made
            draw = draws[task.ids[link]]
            if draw < chance:
                task, expected = task.joined([link]), success
            else:
                draws[task.ids[link]] = (draw - chance) / (1 - chance)  # uniform again
                task, expected = task.failed(link), failure


def _outlook(total: Floats) -> Outlook:
    return Outlook(max(0.0, float(total[0])), float(np.clip(total[1], 0, 1)))
