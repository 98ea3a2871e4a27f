"""A boiler that serves zones, and meters: what makes them work in a storm, and what must hold for them."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from storm.sites import CALL_LAPSE_S
from torpor.emulate.emulation import Emulation
from torpor.emulate.parts.counter import meter_of
from torpor.emulate.unit import Unit

_SWING_MS = 3000_000
_SWITCHING_MS = 1000  # from the lapse of a call to the relay
_PULSES_AN_HOUR = 20
_LOOK_MS = 60_000


class Plant:
    """It never runs with every valve shut for longer than a call takes to lapse."""

    def __init__(self, run: Emulation) -> None:
        self._world = run.world
        self._open: set[Unit] = set()
        self._runs = False
        self._dry_since: float | None = None
        self._longest_ms = 0.0
        self._starts = 0
        self._zones = [unit for unit in run.world.units.values() if "zone" in unit.config.devices]
        for unit in self._zones:
            run.world.sources[unit.config.id, "air", "temperature"] = partial(_swinging, unit.address)
        run.world.watchers.append(self._on_event)

    def _on_event(self, time: float, unit: Unit, event: str, details: dict[str, Any]) -> None:
        if event != "relay":
            return
        if details["device"] == "boiler":
            self._runs = details["on"]
            self._starts += self._runs
        elif details["device"] == "valve":
            (self._open.add if details["on"] else self._open.discard)(unit)
        self._look(time)

    def _look(self, time: float) -> None:
        since = time if self._dry_since is None else self._dry_since
        self._longest_ms = max(self._longest_ms, time - since)
        self._dry_since = since if self._runs and not self._open else None

    def broken(self) -> Iterator[str]:
        self._look(self._world.now)
        if self._longest_ms > 1000 * CALL_LAPSE_S + _SWITCHING_MS:
            yield f"plant: it ran for {self._longest_ms / 1000:.0f} s with every valve shut"
        if self._zones and not self._starts:
            yield "plant: it never ran"


def _swinging(phase: int, time: float) -> float:
    return 20 + 6 * math.sin(2 * math.pi * time / _SWING_MS + phase)


class Counters:
    """The total that the host shows never goes back, and is never more than the meter has given."""

    def __init__(self, run: Emulation) -> None:
        self._run = run
        units = [unit for unit in run.world.units.values() if "meter" in unit.config.devices]
        self._meters = {unit.name: meter_of(unit, unit.config.devices["meter"]) for unit in units}
        self._shown = dict.fromkeys(self._meters, 0.0)
        self._faults: dict[str, str] = {}
        for meter in self._meters.values():
            meter.turn(_PULSES_AN_HOUR)
        self._look(None)

    def _look(self, _: None) -> None:
        controller = self._run.controller
        for name, meter in self._meters.items():
            if controller and (latest := controller.by_name[name].latest.get("meter")):
                before, total = self._shown[name], latest[1]
                if not before <= total <= meter.pulses:
                    self._faults.setdefault(name, f"went from {before:g} to {total:g} after {meter.pulses} pulses")
                self._shown[name] = total
        self._run.world.at(self._run.world.now + _LOOK_MS, self._look)

    def broken(self) -> Iterator[str]:
        yield from (f"counters: {name}'s {fault}" for name, fault in self._faults.items())
        for name, meter in self._meters.items():
            if self._shown[name] < meter.pulses / 2:
                yield f"counters: {name} shows {self._shown[name]:g} of {meter.pulses} pulses"
