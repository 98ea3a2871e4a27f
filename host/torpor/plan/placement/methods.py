"""The ways to solve a placement: ours, and the paper's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from torpor.plan.placement.effort import Effort
from torpor.plan.placement.frontier import Frontier, frontiers_of
from torpor.plan.placement.parts import Choice, Goal, Part
from torpor.plan.placement.problem import Sensor
from torpor.plan.placement.program import Program
from torpor.plan.placement.search import quick_solution, search, tighter


@dataclass(frozen=True)
class Task:
    """`require` raises unless the frontiers' pools can meet the goal."""

    whole: Part
    parts: Sequence[Part]
    goal: Goal
    require: Callable[[Sequence[Frontier]], None]
    effort: Effort
    seed: int

    def frontiers(self, parts: Sequence[Part]) -> list[Frontier]:
        frontiers = frontiers_of(parts, self.effort, self.seed)
        self.require(frontiers)
        return frontiers


class Answer(NamedTuple):
    sensors: list[Sensor]
    bound: float
    proved: bool


def by_parts(task: Task) -> Answer:
    choices, bound, proved = search(task.frontiers(task.parts), task.goal, task.effort)
    return Answer(_sensors(task.parts, choices), bound, proved)


def greedy(task: Task) -> Answer:
    choices, bound, _ = quick_solution(task.frontiers(task.parts), task.goal)
    return Answer(_sensors(task.parts, choices), bound, False)


def one_program(task: Task) -> Answer:
    """The paper's leader and follower on the whole building, with the greedy plan to beat."""
    quick = greedy(task)
    placed = set(quick.sensors)
    start = task.whole.choose(np.flatnonzero([sensor in placed for sensor in task.whole.sensors]))
    outcome = Program(task.whole, task.effort, task.seed, nodes=0).lead_and_follow(task.goal, start)
    sensors = _sensors([task.whole], [outcome.choice or start])
    return Answer(sensors, tighter(task.goal, quick.bound, outcome.bound), outcome.proved)


def grouping(task: Task) -> Answer:
    """The paper's approximation: one floor stands for all that are like it, at their summed price and weight."""
    groups: dict[object, list[Part]] = {}
    for part in task.parts:
        groups.setdefault(part.shape, []).append(part)
    if len(groups) == len(task.parts):
        return by_parts(task)
    bound = greedy(task).bound
    delegates = [
        replace(group[0], price=group[0].price * len(group), weight=np.sum([p.weight for p in group], axis=0))
        for group in groups.values()
    ]
    choices = search(task.frontiers(delegates), task.goal, task.effort).choices
    sensors = [
        sensor
        for group, choice in zip(groups.values(), choices, strict=True)
        for sensor in _sensors(group, [choice] * len(group))
    ]
    return Answer(sensors, bound, False)


def _sensors(parts: Sequence[Part], choices: Sequence[Choice]) -> list[Sensor]:
    return [part.sensors[option] for part, choice in zip(parts, choices, strict=True) for option in choice.options]


METHODS = {"parts": by_parts, "greedy": greedy, "ilp": one_program, "grouping": grouping}
