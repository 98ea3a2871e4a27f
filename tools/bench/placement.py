"""Sensor placement.

Prices and coverages stand beside optima from independent solvers, and times are CPU seconds without reading the
files. The paper (Ahmadnia and others, "Building sensor coverage in couture") does not publish its accuracy matrix, so
both buildings are made up to its sizes, and its own times are not comparable. `ilp` is its single program, here with
the greedy plan to beat. Grouping needs floors that are alike, so it is tried on a tower of the first three floors,
repeated 4, 6 and 17 times as in the paper. The set covers are from J. E. Beasley's OR-Library: a column is a location,
its cost a sensor type, and the coverage asked for is 1.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench.figure import Figure, case_file, data_file, timed
from torpor.files.placement import read_placement
from torpor.plan.deadline import countdown
from torpor.plan.placement import Accuracy, Need, Problem, plan_placement

FLOOR_PRICES = {0.6: 1800, 0.8: 4400}
FLOOR_COVERAGES = {600: 0.3273, 900: 0.4408, 1200: 0.5163, 1500: 0.5645, 2000: 0.6203}
TOWER_PRICES = {0.4: 20450, 0.5: 29900, 0.6: 47500}
SET_COVERS = {"scp41": 429, "scp42": 512, "scp43": 516, "scp44": 494}
REPEATS = {"f0": 4, "f1": 6, "f2": 17}
ILP_SECONDS = 30


def figures(quick: bool) -> Iterator[Figure]:
    if path := case_file("placement-1"):
        yield from one_floor(read_placement(path).problem)
    if path := case_file("placement-27"):
        problem = read_placement(path).problem
        yield from tower(problem, quick)
        yield from grouping(repeated_floors(problem), quick)
    for name, optimum in list(SET_COVERS.items())[: 1 if quick else None]:
        if path := data_file(f"placement/{name}.txt"):
            plan = plan_placement(set_cover(path), coverage=1)
            yield optimum_figure(f"{name}: price", plan.price, optimum, plan.optimal)


def optimum_figure(what: str, value: float, optimum: float, proved: bool) -> Figure:
    return Figure(what if proved else f"{what} (not proved)", value, "", "optimum", optimum)


def one_floor(problem: Problem) -> Iterator[Figure]:
    for coverage, price in FLOOR_PRICES.items():
        plan, seconds = timed(partial(plan_placement, problem, coverage=coverage))
        _, ilp_seconds = timed(partial(plan_placement, problem, coverage=coverage, method="ilp"))
        yield optimum_figure(f"1 floor, coverage {coverage}: price", plan.price, price, plan.optimal)
        yield Figure(f"1 floor, coverage {coverage}: time", seconds, "s", "ilp", round(ilp_seconds, 2), "measured")
    for budget, coverage in FLOOR_COVERAGES.items():
        plan = plan_placement(problem, budget=budget)
        yield optimum_figure(f"1 floor, budget {budget}: coverage", round(plan.coverage, 4), coverage, plan.optimal)


def tower(problem: Problem, quick: bool) -> Iterator[Figure]:
    for coverage, price in list(TOWER_PRICES.items())[: 1 if quick else None]:
        name = f"27 floors, coverage {coverage}"
        plan, seconds = timed(partial(plan_placement, problem, coverage=coverage))
        yield optimum_figure(f"{name}: price", plan.price, price, plan.optimal)
        yield Figure(f"{name}: time to the proof", seconds, "s", kind="measured")
        greedy = plan_placement(problem, coverage=coverage, method="greedy")
        yield Figure(f"{name}: price by greedy", greedy.price, "", "optimum", price)
    if not quick:
        plan = plan_placement(problem, coverage=0.5, method="ilp", seconds_left=countdown(ILP_SECONDS))
        what = f"27 floors, coverage 0.5: price by ilp after {ILP_SECONDS} s of wall time"
        yield Figure(what, plan.price, "", "optimum", TOWER_PRICES[0.5])


def grouping(problem: Problem, quick: bool) -> Iterator[Figure]:
    for coverage in list(TOWER_PRICES)[: 1 if quick else None]:
        exact = plan_placement(problem, coverage=coverage)
        grouped = plan_placement(problem, coverage=coverage, method="grouping")
        what = f"27 floors of 3 kinds, coverage {coverage}: price"
        yield Figure(what, exact.price, "", "grouping", grouped.price)


def repeated_floors(problem: Problem) -> Problem:
    def copies(block: str) -> range:
        return range(REPEATS.get(block.partition("b")[0], 0))

    needs = [need._replace(block=f"{need.block}/{n}") for need in problem.needs for n in copies(need.block)]
    accuracies = [
        row._replace(location=f"{row.location}/{n}", block=f"{row.block}/{n}")
        for row in problem.accuracies
        for n in copies(row.block)
    ]
    return Problem(problem.prices, needs, accuracies)


def set_cover(path: Path) -> Problem:
    numbers = map(int, path.read_text().split())
    rows, columns = next(numbers), next(numbers)
    costs = [next(numbers) for _ in range(columns)]
    accuracies = [
        Accuracy(str(costs[column - 1]), str(column), str(row), "cover", 1)
        for row in range(rows)
        for column in [next(numbers) for _ in range(next(numbers))]
    ]
    return Problem({str(cost): cost for cost in costs}, [Need(str(r), "cover", 1) for r in range(rows)], accuracies)
