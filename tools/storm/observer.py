"""Someone who sees only MQTT and the status. Once things have settled, what they see must be what is so."""

import json
from collections.abc import Iterator
from typing import Any

from storm.faults import Faults
from torpor.control.controller import Controller
from torpor.control.status import describe
from torpor.emulate.emulation import Emulation
from torpor.emulate.unit import Unit
from torpor.links.face.mirror import Mirror
from torpor.links.topics import Topics

_RESOLUTION = 0.07  # of a DS18B20


class Retained(dict[str, str]):
    """In place of a broker, whose retained topics outlive the controller."""

    def retain(self, topic: str, payload: bytes, again: bool = False) -> None:
        self[topic] = payload.decode()

    retain_soon = retain

    def publish(self, topic: str, payload: bytes) -> None:
        pass

    def owes(self, topic: str) -> bool:
        return False


class Observer:
    def __init__(self, run: Emulation, faults: Faults) -> None:
        self._run = run
        self._faults = faults
        self._topics = Topics.of(run.site, emulated=True)
        self._retained: Any = Retained()
        self._actions_at_boot: dict[Unit, set[int]] = {}
        run.on_start.append(self._subscribe)
        run.world.watchers.append(self._on_event)
        assert run.controller
        self._subscribe(run.controller)

    def _subscribe(self, controller: Controller) -> None:
        controller.observe(Mirror(controller, self._retained, self._topics))

    def _on_event(self, time: float, unit: Unit, event: str, details: dict[str, Any]) -> None:
        if event == "boot" and unit.config.mains:
            self._actions_at_boot[unit] = set(unit.ledger.actions_taken)

    def broken(self) -> Iterator[str]:
        run = self._run
        assert run.controller
        for entry in describe(run.controller, run.now)["nodes"]:
            unit = run.world.unit(entry["name"])
            state = json.loads(self._retained[self._topics.node(unit.config, "state")])
            named = [each["what"] for each in state["problems"] if each["kind"] == "device"]
            named = [what for what in named if not what.startswith("out of direct range")]  # advice, not a fault
            if [what.partition(":")[0] for what in named] != ["probe"] * (unit.name in self._faults.broken_probes):
                yield f"shown: {unit.name} has the problems {named}"
            for quantity, truth in self._truths(unit).items():
                text = self._retained.get(self._topics.node(unit.config, "readings", quantity))
                in_status = entry["latest"][quantity]["value"] if quantity in entry["latest"] else None
                on_mqtt = float({"off": "0", "on": "1"}.get(text, text)) if text else None
                if on_mqtt != in_status or not _agree(in_status, truth):
                    yield f"shown: {unit.name}'s {quantity} is {truth}, but status has {in_status} and MQTT {on_mqtt}"
            if "fan" in unit.config.devices and self._truths(unit)["fan"] not in self._implied(unit):
                yield f"outputs: {unit.name}'s fan is not as its last order implies"

    def _truths(self, unit: Unit) -> dict[str, float | None]:
        devices, truths = unit.config.devices, dict[str, float | None]()
        if "fan" in devices:
            truths["fan"] = unit.pins.outputs.get(devices["fan"]["pin"], 0)
        if "door" in devices:
            truths["door"] = unit.pins.level(devices["door"]["pin"])
        if unit.name in self._faults.broken_probes:
            truths["probe.temperature"] = None
        elif (held := self._run.world.held_values.get((unit.config.id, "probe", "temperature"))) is not None:
            truths["probe.temperature"] = held
        return truths

    def _implied(self, unit: Unit) -> set[int]:
        """A restart since an ON has ended it, unless that was an update's."""
        query = (
            "SELECT id, value FROM commands WHERE address = ? AND key = 'fan' AND status = 'applied' ORDER BY id DESC"
        )
        command, words = next(iter(self._run.store.rows(query, unit.address)), (0, "off"))
        return {0} if words != "on" else {0, 1} if command in self._actions_at_boot.get(unit, ()) else {1}


def _agree(shown: float | None, truth: float | None) -> bool:
    return shown is truth if shown is None or truth is None else abs(shown - truth) <= _RESOLUTION
