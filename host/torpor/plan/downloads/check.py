"""Confirming a schedule from the problem's own rows. It shares no logic with the methods that it checks."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from torpor.plan.downloads.problem import Assignment, DownloadPlan, DownloadProblem, Mode, Option


def check_downloads(problem: DownloadProblem, plan: DownloadPlan) -> list[str]:
    """Every rule that the plan breaks; none if it is sound."""
    served = Counter(assignment.job for assignment in plan.assignments)
    faults = [f"{job} is served {count} times" for job, count in served.items() if count > 1]
    options = defaultdict(list)
    for option in problem.options:
        options[option.job].append(option)
    for assignment in plan.assignments:
        if not any(_allows(option, assignment) for option in options[assignment.job]):
            faults.append(f"no row lets {assignment.access_point} serve {assignment.job} at {assignment.start}")
    faults += _clashes(problem, plan)
    total = math.fsum(assignment.profit for assignment in plan.assignments)
    if not math.isclose(total, plan.profit):
        faults.append(f"the profit is {total}, not {plan.profit}")
    if plan.upper_bound < plan.profit:
        faults.append("the upper bound is below the profit")
    return faults


def _allows(option: Option, assignment: Assignment) -> bool:
    return (
        option.mode == (assignment.access_point, assignment.power, assignment.rate)
        and (option.duration, option.profit) == (assignment.duration, assignment.profit)
        and option.release <= assignment.start <= option.deadline - option.duration
    )


def _clashes(problem: DownloadProblem, plan: DownloadPlan) -> Iterator[str]:
    conflicts = {*problem.conflicts, *((second, first) for first, second in problem.conflicts)}
    running: list[Assignment] = []
    for new in sorted(plan.assignments, key=lambda assignment: assignment.start):
        running = [old for old in running if old.start + old.duration > new.start]
        for old in running:
            if old.access_point == new.access_point:
                yield f"{new.access_point} serves {old.job} and {new.job} at {new.start}"
            elif conflicts and any((a, b) in conflicts for a in _patterns(old) for b in _patterns(new)):
                yield f"{old.job} and {new.job} interfere at {new.start}"
        running.append(new)


def _patterns(sent: Assignment) -> set[Mode]:
    return {Mode(sent.access_point, power, rate) for power in (sent.power, None) for rate in (sent.rate, None)}
