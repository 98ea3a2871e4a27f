"""Mobile downloads.

The experiments of chapter 4 of Alayev's "Scheduling and Resource Allocation in Wireless Sensor Networks": its
radio model, speeds, sizes and profits, on convoys and on random waypoints over a 3 × 3 grid. The paper gives its
results only as curves and does not state its field or arrival times, so these repeat its comparisons and not its
numbers. Slots are one second. The rate experiments have one power and no interference. A profit is the mean of
three seeded inputs, beside the integer program's optimum, or its bound if it has no proof after 30 s. The
separate checker confirms every schedule. Times are the planner's CPU time.
"""

import random
from collections.abc import Iterator, Sequence
from statistics import fmean

from bench.figure import Figure, timed
from torpor.plan.deadline import countdown, unlimited
from torpor.plan.downloads import (
    DownloadPlan,
    DownloadProblem,
    Option,
    Radio,
    check_downloads,
    plan_downloads,
    problem_from_routes,
)
from torpor.plan.downloads.scenarios import convoy, grid_points, random_waypoint

IP_SECONDS = 30
RATE_CONTROL = Radio(powers=[100], interference=False)
RATE_METHODS = (
    "m-admission",
    "two-phase",
    "online",
    "m-admission-max-ratio",
    "two-phase-max-ratio",
    "online-max-ratio",
)


def checked(problem: DownloadProblem, method: str) -> DownloadPlan:
    plan = plan_downloads(problem, method, seconds_left=countdown(IP_SECONDS) if method == "ip" else unlimited)
    if faults := check_downloads(problem, plan):
        raise RuntimeError(f"{method}: {faults[0]}")
    return plan


def line(jobs: int, points: int, spacing: float, radio: Radio, seed: int) -> DownloadProblem:
    places = grid_points(1, points, spacing)
    return problem_from_routes(convoy(jobs, places, 5, seed), places, radio)


def grid(jobs: int, spacing: float, radio: Radio, seed: int) -> DownloadProblem:
    places = grid_points(3, 3, spacing)
    return problem_from_routes(random_waypoint(jobs, places, jobs / 20, seed), places, radio)


def scattered(jobs: int, points: int, seed: int) -> DownloadProblem:
    """Windows with no geometry behind them, with more work than the access points can do."""
    rng = random.Random(seed)
    options = []
    for job in range(jobs):
        profit, time = rng.randint(1, 20), rng.randrange(4 * jobs // points)
        for point in rng.sample(range(points), 2):
            release, duration = time + rng.randint(0, 20), rng.randint(2, 12)
            options.append(
                Option(f"j{job}", profit, f"ap{point}", release, release + duration + rng.randint(0, 15), duration)
            )
    return DownloadProblem(options)


def mean_profit(problems: Sequence[DownloadProblem], method: str) -> float:
    return fmean(checked(problem, method).profit for problem in problems)


def against_optimum(what: str, problems: Sequence[DownloadProblem], methods: Sequence[str]) -> Iterator[Figure]:
    plans = [checked(problem, "best") for problem in problems]
    found = [plan.profit for plan in plans]
    optima = [
        plan.profit if plan.optimal else min(plan.upper_bound, checked(problem, "ip").upper_bound)
        for problem, plan in zip(problems, plans, strict=True)
    ]
    yield Figure(f"{what}: **default**", fmean(found), "", "optimum", fmean(optima))
    for method in methods:
        yield Figure(f"{what}: {method}", mean_profit(problems, method), "", "optimum", fmean(optima))


def power_control(points: int, seeds: range) -> Iterator[Figure]:
    what = f"Power control, 30 jobs, {points} in line"
    problems = [line(30, points, 110, Radio(rates=[1]), seed) for seed in seeds]
    figures = list(against_optimum(what, problems, ["2pa-rpc"]))
    yield from figures
    for power in (200, 100):
        fixed = [line(30, points, 110, Radio([power], [1]), seed) for seed in seeds]
        yield Figure(f"{what}: ip at power {power}", mean_profit(fixed, "ip"), "", "optimum", figures[0].baseline_value)


def at_scale(what: str, problem: DownloadProblem) -> Iterator[Figure]:
    plan, seconds = timed(lambda: checked(problem, "best"))
    paper, paper_seconds = timed(lambda: checked(problem, "2pa-rpc"))
    what = f"1,000 jobs, 9 access points, {what}"
    yield Figure(f"{what}: time", seconds, "s", "2pa-rpc with its bound", paper_seconds, "measured")
    yield Figure(f"{what}: profit", plan.profit, "", "upper bound", plan.upper_bound)
    yield Figure(f"{what}: 2pa-rpc", paper.profit, "", "upper bound", plan.upper_bound)


def figures(quick: bool) -> Iterator[Figure]:
    seeds = range(1 if quick else 3)
    for points in (1, 3):
        yield from power_control(points, seeds)
    for spacing in (90, 30):
        grids = [grid(300, spacing, RATE_CONTROL, seed) for seed in seeds]
        yield from against_optimum(f"Grid, {spacing} m, 300 jobs", grids, [*RATE_METHODS, "ip-max-ratio"])
        if not quick:
            convoys = [line(250, 9, spacing, RATE_CONTROL, seed) for seed in seeds]
            yield from against_optimum(f"Convoy, {spacing} m, 250 jobs", convoys, RATE_METHODS)
    if not quick:
        yield from against_optimum("Scattered windows, 50 jobs", [scattered(50, 3, s) for s in seeds], ["two-phase"])
        yield from at_scale("convoy", line(1_000, 9, 90, RATE_CONTROL, 0))
        yield from at_scale("grid with powers, rates and interference", grid(1_000, 90, Radio(), 0))
        yield from at_scale("scattered windows", scattered(1_000, 9, 0))
