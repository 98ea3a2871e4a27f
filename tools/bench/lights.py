"""Lighting.

Rooms follow the experiment of Wang and Dasgupta, "Designing Adaptive Lighting Control Algorithms for Smart
Buildings and Homes": 25 sensors, each lamp gives each a random 0 to 100 lx, and the range is 320 to 500 lx.
The floor is a grid of 40 × 25 made-up downlights over 500 sensors, with daylight along one wall. The measured
matrix is from Quan Wang's COSBOS data, in its sensors' own units, with a range of 0.45 to 0.65. The paper's
rule looks only at summed light, so its spread may be that of a setting out of range. Times are CPU seconds
of the planner, without starting Python and reading the file.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from bench.figure import Figure, case_file, data_file, timed
from torpor.files.lights import read_lux_matrix
from torpor.plan.lights import DEFAULT_WORK, QUICK_WORK, LightsPlan, LightsProblem, plan_lights
from torpor.plan.lights.photometry import Luminaire, lux_matrix

RULES = {"delta2": "paper's δ = 2", "delta3": "paper's δ = 3"}


def figures(quick: bool) -> Iterator[Figure]:
    yield from _reference_room()
    yield from _random_rooms(5 if quick else 100)
    yield from _thousand_lamps(quick)
    yield from _measured_matrix()


def _office(lux: np.ndarray) -> LightsProblem:
    return LightsProblem(lux, 320, 500)


def _random_lux(seed: int, lamps: int = 30) -> np.ndarray:
    return np.random.default_rng(seed).integers(0, 101, (25, lamps))


def _time(what: str, seconds: float, baseline: str, baseline_seconds: float) -> Figure:
    rounded = float(f"{baseline_seconds:.3g}")
    return Figure(what, seconds, "s", baseline, rounded, "measured")


def _reference_room() -> Iterator[Figure]:
    if (path := case_file("lights-30.csv")) is None:
        return
    problem = _office(read_lux_matrix(path).lux)
    plan, seconds = timed(partial(plan_lights, problem))
    brute, brute_seconds = timed(partial(plan_lights, problem, "brute-force"))
    what = "lights-30: spread"
    yield Figure(what, plan.spread, "lx", "brute force", brute.spread)
    for method, name in RULES.items():
        yield Figure(what, plan.spread, "lx", name, plan_lights(problem, method).spread)
    yield _time("lights-30: time with proof", seconds, "brute force", brute_seconds)
    dimmed = plan_lights(replace(problem, dimmable=True))
    yield Figure("lights-30, dimmable: spread", dimmed.spread, "lx", "lower bound", dimmed.lower_bound)


def _random_rooms(count: int) -> Iterator[Figure]:
    problems = [_office(_random_lux(seed)) for seed in range(count)]

    def run(method: str, work: float = DEFAULT_WORK) -> tuple[list[LightsPlan], list[float]]:
        runs = [timed(partial(plan_lights, problem, method, work=work)) for problem in problems]
        return [plan for plan, _ in runs], [seconds for _, seconds in runs]

    def matching(plans: list[LightsPlan]) -> int:
        return sum(
            abs(plan.spread - best.spread) + abs(plan.violation - best.violation) < 1e-6
            for plan, best in zip(plans, brute, strict=True)
        )

    plans, seconds = run("search")
    brute, brute_seconds = run("brute-force")
    rooms = f"{count} rooms"
    for what, value in (("same as brute force", matching(plans)), ("proved", sum(p.optimal for p in plans))):
        yield Figure(f"{rooms}: {what}", value)
    yield _time(f"{rooms}: longest time", max(seconds), "brute force", max(brute_seconds))
    for method, name in RULES.items():
        by_rule, _ = run(method)
        ours, theirs = (sum(plan.feasible for plan in side) for side in (plans, by_rule))
        yield Figure(f"{rooms}: every sensor in range", ours, "", name, theirs)
        spread, rule_spread = (sum(plan.spread for plan in side) / count for side in (plans, by_rule))
        yield Figure(f"{rooms}: mean spread", spread, "lx", name, rule_spread)
    quick, quick_seconds = run("search", work=QUICK_WORK)
    yield Figure(f"{rooms}, quick replan: same as brute force", matching(quick))
    yield Figure(f"{rooms}, quick replan: every sensor in range", sum(plan.feasible for plan in quick))
    yield Figure(f"{rooms}, quick replan: longest time", max(quick_seconds), "s", kind="measured")


def _floor() -> LightsProblem:
    angles = np.arange(0.0, 91, 5)
    downlight = Luminaire(angles, np.array([0.0, 360]), np.tile(700 * np.cos(np.radians(angles)) ** 2, (2, 1)))
    lamps = [(1.6 * x, 1.6 * y, 2.8) for x in range(40) for y in range(25)]
    sensors = np.random.default_rng(0).uniform((0, 0, 0.8), (62, 38, 0.8), (500, 3))
    return replace(_office(lux_matrix(lamps, downlight, sensors)), daylight=300 * np.exp(-sensors[:, 1] / 4))


def _thousand_lamps(quick: bool) -> Iterator[Figure]:
    problems = {"1,000 lamps in one room": _office(_random_lux(0, 1000))}
    if not quick:
        rooms = block_diag(*(_random_lux(seed, 25) for seed in range(40)))
        problems["1,000 lamps in 40 zones"] = replace(_office(rooms), zone_threshold=30)
        problems["1,000 lamps on a floor"] = floor = _floor()
        problems["1,000 dimmers on a floor"] = replace(floor, dimmable=True)
    for what, problem in problems.items():
        plan, seconds = timed(partial(plan_lights, problem))
        rule, rule_seconds = timed(partial(plan_lights, replace(problem, dimmable=False), "delta2"))
        name = RULES["delta2"]
        yield _time(f"{what}: time", seconds, name, rule_seconds)
        yield Figure(f"{what}: out of range", plan.violation, "lx", name, rule.violation)
        yield Figure(f"{what}: spread of all zones", plan.cost, "lx", name, rule.cost)
        yield Figure(f"{what}: spread of all zones", plan.cost, "lx", "lower bound", plan.lower_bound)


def _measured_matrix() -> Iterator[Figure]:
    if (path := data_file("light/cosbos_gain_derived.csv")) is None:
        return
    matrix = read_lux_matrix(path)
    problem = LightsProblem(matrix.lux, 0.45, 0.65, matrix.background)
    plan, brute = plan_lights(problem), plan_lights(problem, "brute-force")
    what = "measured matrix: spread"
    yield Figure(what, plan.spread, "", "brute force", brute.spread)
    for method, name in RULES.items():
        rule = plan_lights(problem, method)
        yield Figure(what, plan.spread, "", name, rule.spread)
        yield Figure("measured matrix: out of range", plan.violation, "", name, rule.violation)
