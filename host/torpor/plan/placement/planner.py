"""From a problem and a goal to a plan, or to the reason why there is none."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.placement.effort import Effort
from torpor.plan.placement.frontier import Frontier
from torpor.plan.placement.methods import METHODS, Answer, Task
from torpor.plan.placement.parts import (
    CHEAPEST,
    FULL_VALUE,
    RICHEST,
    VALUE_TOLERANCE,
    Goal,
    price_unit,
    split,
    whole_part,
)
from torpor.plan.placement.problem import Plan, Problem, achieved_accuracy, check_problem


def plan_placement(
    problem: Problem,
    *,
    coverage: float | None = None,
    budget: float | None = None,
    method: str = "parts",
    seed: int = 0,
    effort: float = 1.0,
    seconds_left: SecondsLeft = unlimited,
) -> Plan:
    """The cheapest sensors that reach `coverage`, or those that cover most within `budget`.

    `effort` scales the limit on work.
    """
    if method not in METHODS:
        raise InputError("--method", f"unknown method {method!r}; {suggest(method, METHODS)}")
    check_problem(problem)
    unit = price_unit(problem.prices.values())
    whole = whole_part(problem, unit)
    goal = _goal(coverage, budget, unit, float(whole.price.sum()))
    task = Task(whole, split(whole), goal, partial(_require, goal, unit), Effort(seconds_left, effort), seed)
    if task.parts:
        answer = METHODS[method](task)
    else:
        task.require([])
        answer = Answer([], 0.0, True)

    placed = set(answer.sensors)
    sensors = tuple(sensor for sensor in whole.sensors if sensor in placed)
    price = float(sum(Fraction(str(problem.prices[sensor.type])) for sensor in sensors))
    achieved = achieved_accuracy(problem, sensors)
    reached = math.fsum(n.weight * best for n, best in achieved.items()) / math.fsum(n.weight for n in achieved)
    if coverage is None:
        bound = reached if answer.proved else max(reached, answer.bound / FULL_VALUE)
    else:
        bound = price if answer.proved else min(price, float(math.ceil(answer.bound - 1e-6) * unit))
    return Plan(sensors, price, reached, answer.proved, bound)


def _goal(coverage: float | None, budget: float | None, unit: Fraction, price_of_all: float) -> Goal:
    if coverage is not None and budget is None:
        if not 0 <= coverage <= 1:
            raise InputError("--coverage", f"must be from 0 to 1, not {coverage:g}")
        return Goal(value=coverage * FULL_VALUE)
    if budget is not None and coverage is None:
        if not 0 <= budget < math.inf:
            raise InputError("--budget", f"must be a finite number from 0 up, not {budget:g}")
        return Goal(budget=min(Fraction(str(budget)) // unit, price_of_all))
    raise InputError("plan placement", "give either --coverage or --budget")


def _require(goal: Goal, unit: Fraction, frontiers: Sequence[Frontier]) -> None:
    """Make sure that the pools can meet the goal, or say how near they can come."""
    least = sum(frontier.best(CHEAPEST).price for frontier in frontiers)
    if least > goal.budget:
        proved = least <= sum(frontier.least_price for frontier in frontiers)
        raise InputError(
            "--budget",
            f"too small for the minimum accuracies; the least {'that meets them' if proved else 'found in time'}"
            f" is {float(round(least) * unit):.15g}",
        )

    def most() -> float:
        return sum(frontier.best(RICHEST).value for frontier in frontiers) + VALUE_TOLERANCE

    if goal.value is None or most() >= goal.value:
        return
    proofs = [frontier.best_at(0)[2] for frontier in dict.fromkeys(frontiers)]
    if most() < goal.value:
        # Rounded down, so that asking for the figure shown succeeds.
        reachable = math.floor(most() / FULL_VALUE * 1e6) / 1e6
        cause = "cannot be reached; the most that can" if all(proofs) else "was not reached in time; the most found"
        raise InputError("--coverage", f"{goal.value / FULL_VALUE:.9g} {cause} is {reachable:g}")
