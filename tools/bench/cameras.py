"""Cameras on emulated nodes.

The cost is worked out from the trace of the servos alone. A site is seen from one frame and the settling time after the
head's last step, until its pulses start again, and only whole slots count. The mounts have the default figures:
60°/s, 240°/s² and 0.5 s of settling. The tour visits every site once a round, by the same mount.
"""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

from bench.figure import Figure, timed
from bench.sites import emulated
from torpor.control.status import describe
from torpor.emulate.emulation import Emulation
from torpor.emulate.parts.input import pulse
from torpor.features.cameras.control.head import Head
from torpor.features.cameras.control.planning import problem_of
from torpor.features.cameras.devices.camera import Spot
from torpor.features.cameras.entries import CAMERAS
from torpor.plan.patrol import plan_patrol
from torpor.site.model import Device
from torpor_node.apps.motion import FRAME_MS

Step = tuple[float, tuple[float, float], bool]  # time, angles, and whether there are pulses
SCENES = [(4, 2.0), (6, 0.5), (8, 1.0), (16, 1.0)]  # sites, and seconds in a slot
_TIMING_MS = 10


def site_text(sites: int, slot_s: float) -> str:
    random = Random(sites)
    lines = ["[nodes.roof]", "gateway = true", 'devices.motion = { driver = "input", pin = 3 }']
    lines += ["[nodes.roof.devices.camera]", 'driver = "camera"', "pan_pin = 0", "tilt_pin = 1", f"slot = {slot_s}"]
    for number in range(sites):
        angles = f"pan = {random.randint(0, 180)}, tilt = {random.randint(60, 120)}"
        weights = f"weight = {random.choice([1, 1, 2, 8]) if number else 1}, fixed_weight = {number % 3}"
        alarm = "" if number else ', raised_by = "motion", raised_weight = 100'
        lines.append(f"sites.s{number} = {{ {angles}, {weights}{alarm} }}")
    return "\n".join(lines)


def record_steps(run: Emulation) -> list[Step]:
    steps: list[Step] = []

    def watch(time: float, _: object, event: str, details: dict[str, Any]) -> None:
        if event == "servo":
            steps.append((time, (details["pan"], details["tilt"]), details["pulsed"]))

    run.world.watchers.append(watch)
    return steps


def seen_slots(steps: Sequence[Step], camera: Device) -> list[str | None]:
    """What was seen in each slot between the first departure and the last."""
    slot_ms, settle_ms = 1000 * camera["slot"], FRAME_MS + 1000 * camera["settle"]
    slots: list[str | None] = []
    left_at, stepped_at = None, 0.0
    for (_, before, was_pulsed), (time, angles, pulsed) in pairwise(steps):
        if pulsed and not was_pulsed:
            if left_at is not None:
                site = next(name for name, spot in camera["sites"].items() if _is_at(spot, before))
                looked = int((time - stepped_at - settle_ms + _TIMING_MS) / slot_ms)
                slots += [None] * (round((time - left_at) / slot_ms) - looked) + [site] * looked
            left_at = stepped_at = time
        elif angles != before:
            stepped_at = time
    return slots


def _is_at(spot: Spot, angles: tuple[float, float]) -> bool:
    return math.dist((spot.pan, spot.tilt), angles) < 0.01


def observed_cost(slots: Sequence[str | None], camera: Device, cycle: int) -> float:
    """The mean over all whole cycles but the first."""
    unseen = dict.fromkeys(camera["sites"], 0)
    costs = []
    for seen in slots[: len(slots) // cycle * cycle]:
        unseen = {name: 0 if name == seen else count + 1 for name, count in unseen.items()}
        spots = camera["sites"].items()
        costs.append(sum(spot.fixed_weight + spot.weight * unseen[name] for name, spot in spots if unseen[name]))
    return float(sum(costs[cycle:]) / len(costs[cycle:]))


@contextmanager
def _patrolling(sites: int, slot_s: float) -> Iterator[tuple[Emulation, Head]]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "site.toml").write_text(site_text(sites, slot_s))
        with emulated(Path(folder)) as run:
            run.run(30)
            assert run.controller
            yield run, Head(run.controller.by_name["roof"], "camera")


def _costs(sites: int, slot_s: float) -> Iterator[Figure]:
    with _patrolling(sites, slot_s) as (run, head):
        assert run.controller
        (plan,) = CAMERAS.of(describe(run.controller, run.now)) or []
        steps = record_steps(run)
        run.run(5 * len(plan["cycle"]) * slot_s)
        cost = observed_cost(seen_slots(steps, head.device), head.device, len(plan["cycle"]))
        problem = problem_of([head], ())
    assert problem and plan["cost"]
    what = f"{sites} sites, slots of {slot_s:g} s"
    cost, planned, tour = (round(each, 2) for each in (cost, plan["cost"], plan_patrol(problem, "tour").cost))
    yield Figure(f"{what}: cost from the trace", cost, "", "the plan", planned, "emulated")
    yield Figure(f"{what}: cost of the plan", planned, "", "a plain tour", tour)


def _running(minutes: int) -> Iterator[Figure]:
    with _patrolling(*SCENES[0]) as (run, head):
        ledger = run.world.unit("roof").ledger
        writes, readings = ledger.flash_writes, ledger.readings_taken
        _, seconds = timed(lambda: run.run(60 * minutes))
        hours = minutes / 60
        yield Figure(
            "flash writes while patrolling", (ledger.flash_writes - writes) / hours, "an hour", kind="emulated"
        )
        yield Figure(
            "readings while patrolling", (ledger.readings_taken - readings) / hours, "an hour", kind="emulated"
        )
        yield Figure("CPU time to emulate an hour of patrol", round(seconds / hours, 1), "s", kind="measured")
        steps, moved_at = record_steps(run), run.now
        pulse(run.world.unit("roof"), "motion", 3000)
        run.run(60)
        arrived = next(time for time, angles, pulsed in steps if not pulsed and _is_at(head.spots["s0"], angles))
        yield Figure(
            "from motion until settled at its site", round((arrived - moved_at) / 1000, 1), "s", kind="emulated"
        )


def figures(quick: bool) -> Iterator[Figure]:
    for scene in SCENES[: 1 if quick else None]:
        yield from _costs(*scene)
    yield from _running(5 if quick else 60)
