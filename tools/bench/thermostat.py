"""The thermostat's timers against the offline optimum.

The paper gives neither its room nor the sizes of its sources, so these are the command's defaults: outdoor
32, decay 0.02, from 21 to 24 degrees, with rises drawn evenly from 0.3 to 3. Each kind has 1,000 sequences,
and sequence n uses seed n and eta 0.1 + 0.1 × (n mod 9). `sequence(kind, n)` in `tools/bench/thermostat.py`
rebuilds any input that is named below.

- uniform (the first experiment): 1,000 sources at evenly drawn times, 10 an hour.
- poisson: 100 sources, at 10, 20 or 30 an hour.
- binomial: 100 sources, one in each minute with probability 0.2, 0.5 or 0.75.
- small (not the paper's): as poisson, with rises a tenth the size.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.figure import ROOT, Figure, timed
from torpor.files.thermostat import read_sources
from torpor.plan.thermostat import METHODS, Room, ThermostatProblem, plan_thermostat

KINDS = ("uniform", "poisson", "binomial", "small")
_WORK_PER_SOURCE = 400


def sequence(kind: str, number: int) -> ThermostatProblem:
    random, level = np.random.default_rng(number), number // 9 % 3
    if kind == "uniform":
        times = np.sort(random.uniform(0, 6000, 1000))
    elif kind == "binomial":
        times = random.geometric((0.2, 0.5, 0.75)[level], 100).cumsum().astype(float)
    else:
        times = random.exponential(60 / (10, 20, 30)[level], 100).cumsum()
    rises = random.uniform(0.3, 3, len(times)) / (10 if kind == "small" else 1)
    return ThermostatProblem(times.tolist(), rises.tolist(), Room(), (1 + number % 9) / 10, times[-1] + 1)


def figures(quick: bool) -> Iterator[Figure]:
    yield from _example()
    yield _cold_day()
    yield from _speed(10_000 if quick else 100_000)
    for kind in KINDS:
        yield from _claims(kind, 27 if quick else 1000)


def _example() -> Iterator[Figure]:
    times, rises = read_sources(ROOT / "examples" / "plans" / "thermostat-40.csv")
    problem = ThermostatProblem(times, rises, Room(), 0.7, 280)
    best = plan_thermostat(problem)
    yield Figure("thermostat-40.csv, offline", best.cost, "", "its lower bound", best.lower_bound)
    for method in METHODS[1:]:
        yield Figure(f"thermostat-40.csv, {method}", plan_thermostat(problem, method).cost, "", "offline", best.cost)


def _cold_day() -> Figure:
    problem = ThermostatProblem([0, 15, 60], [4, 5, 4], Room(outdoor=15), 0.7, 120)
    ratio = plan_thermostat(problem, "online").ratio_to(plan_thermostat(problem))
    what = "cold day (outdoor 15; rises 4, 5, 4 at minutes 0, 15, 60; eta 0.7; horizon 120): online, ratio"
    return Figure(what, ratio, target="the paper's claim: at most 2", met=ratio <= 2)


def _speed(count: int) -> Iterator[Figure]:
    random = np.random.default_rng(0)
    times, rises = random.exponential(6, count).cumsum().tolist(), random.uniform(0.3, 3, count).tolist()
    problem = ThermostatProblem(times, rises, Room(), 0.7, times[-1] + 1)
    plan, seconds = timed(partial(plan_thermostat, problem))
    what = f"{count:,} sources, 10 an hour"
    yield Figure(f"{what}: CPU time", seconds, "s", kind="measured", target="at most 5 s", met=seconds <= 5)
    yield Figure(f"{what}: cost", plan.cost, "", "its lower bound", plan.lower_bound)
    finer = plan_thermostat(problem, work=1500 * count)
    yield Figure(f"{what}: cost", plan.cost, "", "on a grid four times as fine", finer.cost)
    yield Figure(f"{what}: cost", plan.cost, "", "the paper's program", plan_thermostat(problem, "arrivals").cost)


def _claims(kind: str, count: int) -> Iterator[Figure]:
    rows = []
    for number in range(count):
        problem = sequence(kind, number)
        best = plan_thermostat(problem, work=_WORK_PER_SOURCE * len(problem.times))
        timers = ("online", "randomized", "hysteresis")
        rows.append([plan_thermostat(problem, method, number).ratio_to(best) for method in timers])
    online, randomized, hysteresis = np.array(rows).T
    worst, mean = float(online.max()), float(online.mean())
    yield Figure(
        f"{kind}: online, worst ratio (sequence {online.argmax()})",
        worst,
        target="the paper's claim: at most 2",
        met=worst <= 2 + 1e-9,
    )
    target, met = ("the paper's claim: under 1.5", mean < 1.5) if kind == "uniform" else ("", None)
    yield Figure(f"{kind}: online, mean ratio", mean, "", "hysteresis", hysteresis.mean(), target=target, met=met)
    for eta in (1, 5, 9):
        at_eta = slice(eta - 1, None, 9)
        what = f"{kind}: online, mean ratio at eta 0.{eta}"
        yield Figure(what, online[at_eta].mean(), "", "hysteresis", hysteresis[at_eta].mean())
    losses, dearest = int((online >= hysteresis).sum()), int((online / hysteresis).argmax())
    what = f"{kind}: sequences of {count:,} in which online is not cheaper than hysteresis"
    yield Figure(what, losses, target="the paper's claim: none", met=not losses)
    what = f"{kind}: online, ratio where it trails most (sequence {dearest})"
    yield Figure(what, online[dearest], "", "hysteresis", hysteresis[dearest])
    yield Figure(f"{kind}: randomized, mean ratio", randomized.mean(), "", "online", mean)
    yield Figure(f"{kind}: randomized, worst ratio", randomized.max(), "", "online", worst)
