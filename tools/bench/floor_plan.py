"""From a floor plan to a day's run.

The [three commands](../floor-plan.md) run on the made-up office of 40 rooms on two floors, each as its own process.
The day is then run with five seeds, each of which draws other shadowing for every link. After each, `torpor status` and
`torpor plan routers --emulate` judge the links that this run has measured. The baseline is the same office without the
routers that were planned. Days are by the [charge model](../energy.md), and each battery's target is 365.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bench.figure import ROOT, Figure

_OFFICE = ROOT / "examples" / "plans" / "office-40.toml"
_BASELINE = "without them"


class _Day(NamedTuple):
    seconds: float
    problems: int
    further_routers: int
    by_run: dict[str, float]  # each battery's days
    by_status: dict[str, float]


def _torpor(*words: object) -> str:
    command = [sys.executable, "-m", "torpor", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _days(result: dict[str, Any]) -> dict[str, float]:
    return {node["name"]: node["battery_days"] for node in result["nodes"] if node["battery_days"]}


def _day(site: Path, seed: int, span: str) -> _Day:
    shutil.rmtree(site / ".torpor", ignore_errors=True)
    start = time.perf_counter()
    ran = json.loads(_torpor("run", site, "--emulate", "--for", span, "--seed", seed, "--json"))
    seconds = time.perf_counter() - start
    status = json.loads(_torpor("status", site, "--json"))
    plan = json.loads(_torpor("plan", "routers", site, "--emulate", "--json"))
    further = {router["name"] for router in plan["routers"] + status["routers"]}
    return _Day(seconds, max(len(ran["problems"]), len(status["problems"])), len(further), _days(ran), _days(status))


def _widest_gap(one: dict[str, float], other: dict[str, float]) -> float:
    return round(100 * max(abs(one[name] / other[name] - 1) for name in one), 1)


def figures(quick: bool) -> Iterator[Figure]:
    span = "2h" if quick else "24h"
    with tempfile.TemporaryDirectory() as folder:
        site, bare, start = Path(folder, "office"), Path(folder, "bare"), time.perf_counter()
        _torpor("init", site, "--floor-plan", _OFFICE, "--coverage", 0.8)
        shutil.copytree(site, bare)
        plan = json.loads(_torpor("plan", "routers", site, "--write", "--json"))
        planning_s = time.perf_counter() - start
        yield Figure("Nodes", len(plan["nodes"]))
        yield Figure("Routers planned", len(plan["routers"]), "", "lower bound", plan["lower_bound"])
        for seed in range(1 if quick else 5):
            day, without = _day(site, seed, span), _day(bare, seed, span)
            if not seed:
                yield Figure("The three commands, wall time", planning_s + day.seconds, "s", kind="measured")
            yield from _rows(f"Seed {seed}", day, without, _days(plan))


def _rows(seed: str, day: _Day, without: _Day, planned: dict[str, float]) -> Iterator[Figure]:
    for what, with_them, baseline in (
        ("problems listed", day.problems, without.problems),
        ("further routers advised", day.further_routers, without.further_routers),
        ("days of the first battery", min(day.by_run.values()), min(without.by_run.values())),
    ):
        yield Figure(f"{seed}: {what}", with_them, "", _BASELINE, baseline, "emulated")
    for what, days in (("`status`", day.by_status), ("the plan", planned)):
        gap = _widest_gap(days, day.by_run)
        yield Figure(f"{seed}: {what} against `run`, widest gap in a battery's days", gap, "%", kind="emulated")
