"""Agreeing on a group's mean in the emulated network.

Eight members on batteries form an uneven tree: five near a mains router that has no sensor, and a chain of three on
the gateway's other side. Every frame is lost with a further chance of 30 %, and each node reports about once a minute.
The network forms with equal readings. Then the host is stopped, and the readings part to constants from 16 °C to 31 °C.
Later the warmest three rise by 1 °C an hour. The error is that of the member whose own estimate is furthest from the
true mean. Each figure is the worst of three seeds, but for the charge, which is their mean and is modelled.
"""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from bench.figure import Figure
from bench.sites import emulated
from torpor.emulate.emulation import Emulation
from torpor.emulate.unit import Unit
from torpor.features.groups.sections.groups import METHODS
from torpor_node.apps.average import Driver
from torpor_node.node import Node

READINGS = {"a": 16.0, "b": 17.5, "c": 19.0, "d": 18.25, "e": 22.0, "f": 26.0, "g": 28.5, "h": 31.0}
POSITIONS = [(13, 3), (14, 0), (13, -3), (12, 5), (3, -4), (-8, 0), (-16, 0), (-24, 0)]
LOSS = 0.3
TARGET = 0.05
_SETTLING_MINUTES = 120
_RISING_MINUTES = 60


def site_text(method: str | None) -> str:
    lines = ["[emulation]", "range = 10", "[defaults]", 'max_staleness = "1m"']
    lines += ["[nodes.gw]", "position = [0, 0]", "gateway = true"]
    lines += ["[nodes.hub]", "position = [7, 0]", 'power = "mains"']
    for name, position in zip(READINGS, POSITIONS, strict=True):
        lines += [f"[nodes.{name}]", f"position = {list(position)}"]
        lines.append('devices.climate = { driver = "sht4x", report = ["temperature"] }')
    if method:
        lines += ["[groups.floor]", f"members = {list(READINGS)}", f'method = "{method}"']
    return "\n".join(lines)


class Floor:
    """Sets what the members of the group "floor" sense, and looks at their estimates, even while they sleep."""

    def __init__(self, run: Emulation, readings: Mapping[str, float]) -> None:
        self.readings = dict(readings)
        self._nodes: dict[str, Node] = {}
        run.world.start_firmware = self._start
        for name in readings:
            self._connect(run, name)

    def _connect(self, run: Emulation, name: str) -> None:
        run.world.sources[name, "climate", "temperature"] = lambda _: self.readings[name]

    def _start(self, unit: Unit) -> Node:
        self._nodes[unit.name] = Node(unit)
        return self._nodes[unit.name]

    def _estimate(self, name: str) -> float:
        app = self._nodes[name].devices.by_name.get("group floor")
        hundredths = app.consensus.mean if isinstance(app, Driver) else None
        return float("inf") if hundredths is None else hundredths / 100

    @property
    def error(self) -> float:
        return max(abs(self._estimate(name) - mean(self.readings.values())) for name in self.readings)


@dataclass(frozen=True)
class Trial:
    settling: list[float]  # the error, minute by minute
    rising: list[float]
    charge_mc: float  # of a member, in an hour

    @property
    def minutes(self) -> int:
        """Until the error is within the target, to stay."""
        return 1 + max((minute for minute, error in enumerate(self.settling, 1) if error > TARGET), default=0)


def _trial(method: str | None, seed: int) -> Trial:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "site.toml").write_text(site_text(method))
        with emulated(Path(folder), seed, LOSS) as run:
            floor = Floor(run, dict.fromkeys(READINGS, 20.0))
            run.run(1800)
            run.stop_host()
            floor.readings = dict(READINGS)
            ledgers = [run.world.unit(name).ledger for name in READINGS]
            before = mean(ledger.total_mc for ledger in ledgers)
            errors = []
            for minute in range(_SETTLING_MINUTES + _RISING_MINUTES):
                if minute >= _SETTLING_MINUTES:
                    floor.readings |= {name: floor.readings[name] + 1 / 60 for name in "fgh"}
                run.run(60)
                errors.append(floor.error)
            charge = (mean(ledger.total_mc for ledger in ledgers) - before) * 60 / len(errors)
    return Trial(errors[:_SETTLING_MINUTES], errors[_SETTLING_MINUTES:], charge)


def figures(quick: bool) -> Iterator[Figure]:
    seeds = range(1 if quick else 3)
    trials = {method: [_trial(method, seed) for seed in seeds] for method in METHODS}
    alone = round(mean(_trial(None, seed).charge_mc for seed in seeds))
    minutes = {method: max(trial.minutes for trial in runs) for method, runs in trials.items()}
    lags = {method: round(max(max(trial.rising) for trial in runs), 3) for method, runs in trials.items()}
    for method, runs in trials.items():
        error = round(max(max(trial.settling[-30:]) for trial in runs), 3)
        rival = "load-balancing" if method != "load-balancing" else "equal-neighbour"
        charge = round(mean(trial.charge_mc for trial in runs))
        yield Figure(f"{method}: error once settled", error, "°C", kind="emulated")
        yield Figure(f"{method}: time until within 0.05 °C", minutes[method], "min", rival, minutes[rival], "emulated")
        yield Figure(f"{method}: error while readings rise", lags[method], "°C", rival, lags[rival], "emulated")
        yield Figure(f"{method}: a member's charge", charge, "mC an hour", "no group", alone, "modelled")
