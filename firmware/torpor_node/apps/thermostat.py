"""A thermostat, on the node of its relays. The unit runs while any sensor that can be trusted calls for it.

Sensors of this node have their timers here. Each other sensor is a partner, which runs its own and sends the outcome.
"""

import struct

from torpor_node.apps.climate import CALL, NO_READING, TOPIC, Climate
from torpor_node.apps.timer import COOL, HEAT, OFF, Timer
from torpor_node.drivers.load import PLAN, SET_OFF, WINDOW
from torpor_node.task import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.apps.signals import Signals
    from torpor_node.device import Context
    from torpor_node.drivers.load import Load

ACTIONS = ("off", "idle", "cooling", "heating")
_REVIEW_MS = 60_000  # for the schedule
_FROST_BAND = 2
_IDLE = Timer()
BAD, SILENT = "no good reading from %s", "%s is silent"


class Source:
    """A sensor as the thermostat knows it."""

    def __init__(self, label: str, now: int) -> None:
        self.label = label
        self.heard_at = now
        self.call = OFF
        self.temperature: float | None = None
        self.fault = ""

    def hear(self, now: int, call: int, temperature: float) -> None:
        self.heard_at, self.call, self.temperature, self.fault = now, call, temperature, ""

    def fail(self, fault: str) -> None:
        self.call, self.temperature, self.fault = OFF, None, fault % self.label


class Driver(Climate):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        now = node.clock.now
        self._own = {sensor: (Source(sensor, now), Timer()) for sensor in spec["sensors"]}
        self._partners = {(address, tag): Source(label, now) for address, tag, label in spec["partners"]}
        self._sources = [source for source, _ in self._own.values()] + list(self._partners.values())
        self._mode = OFF  # whose unit it drives
        self._ran_at = -NEVER  # when that was last seen to run
        self._action = -1
        self._heard = False
        self._windows: "Signals | None" = None
        if "windows" in spec:
            from torpor_node.apps.signals import Signals

            self._windows = Signals(spec["windows"])

    def _unit(self, mode: int) -> "Load | None":
        name = self.spec["cooler" if mode == COOL else "heater"]
        return self.node.devices.by_name.get(name) if mode else None  # type: ignore[return-value]

    def _units(self) -> "list[Load]":
        return [unit for unit in (self._unit(COOL), self._unit(HEAT)) if unit]

    def configure(self, now: int, settings: dict) -> None:
        before = self.settings
        super().configure(now, settings)
        units = self._units()
        for unit, other in zip(units, reversed(units)):
            unit.require(settings["limits_ms"], None if other is unit else other.name)
            if before and settings.get("order", 0) > before.get("order", 0):
                unit.take_back(settings["order"])
            elif before and before["mode"] and not settings["mode"]:
                unit.take_back(None)

    def on_value(self, now: int, device: str, field: str, value: float) -> None:
        if not self.settings:
            return
        if device in self._own and field == "temperature":
            source, timer = self._own[device]
            if timer.sample(now, value, self.rule(now, timer, value)):
                source.hear(now, OFF, value)
                self._heard, self.due = True, now
            else:
                self.on_failure(now, device)
        elif field == "state" and device in (self.spec["cooler"], self.spec["heater"]):
            self.due = now

    def on_peer(self, now: int, address: int, topic: int, payload: bytes) -> None:
        time = self.node.clock.network_time(now)
        if self._windows and self._windows.hear(now, time, address, topic, payload) and self.settings:
            self.due = now
        if topic != TOPIC or len(payload) != struct.calcsize(CALL) or not self.settings:
            return
        tag, call, hundredths = struct.unpack(CALL, payload)
        source = self._partners.get((address, tag))
        if source:
            if hundredths == NO_READING:
                source.fail(BAD)
            else:
                source.hear(now, call, hundredths / 100)
            self._heard, self.due = True, now

    def run(self, now: int) -> None:
        price = self.price(now)
        due = min(self._review_at(now), self._drop_stale(now), self.node.price[1] if price else NEVER)
        for source, timer in self._own.values():
            rule = self.rule(now, timer)
            timer.judge(rule)
            source.call = rule.mode * timer.wants(rule, price)
        mode = self._choose_mode(now)
        shut_at = self._windows.next_lapse(now) if self._windows else NEVER
        running = self._drive(now, mode, shut_at != NEVER)
        for source, timer in self._own.values():
            # A price is weighed anew until the relay has followed it.
            if bool(source.call) == running != timer.calling:
                timer.switch(running)
        self._report(now, mode)
        self.due = min(due, shut_at)

    def _review_at(self, now: int) -> int:
        return now + _REVIEW_MS

    def _awaits(self, sensor: str) -> bool:
        """Whether to wake when that sensor of its own would go stale."""
        return True

    def _drop_stale(self, now: int) -> int:
        """Returns when the next one will go stale."""
        due = NEVER
        for source, timer in self._own.values():
            if now < self.stale_at(source.heard_at):
                due = min(due, self.stale_at(source.heard_at) if self._awaits(source.label) else NEVER)
            elif not source.fault:
                source.fail(BAD)
                timer.forget()
        for source in self._partners.values():
            # Silence is harmless while it calls for nothing, so then its keep-alives are rare.
            limit = self.stale_at(source.heard_at) + (0 if source.call else self.settings["keep_alive_ms"])
            if now < limit:
                due = min(due, limit)
            elif not source.fault:
                source.fail(SILENT)
        return due

    def _choose_mode(self, now: int) -> int:
        """With a band for each unit, the other one has its turn once this one has rested for a while."""
        mode = self.rule(now, _IDLE).mode
        if mode and self._mode and "cool_band" in self.settings:
            unit = self._unit(self._mode)
            if unit and unit.on:
                self._ran_at = now
            calls = [source.call for source in self._sources]
            rested = now >= self._ran_at + self.settings["changeover_ms"]
            mode = -self._mode if rested and -self._mode in calls and self._mode not in calls else self._mode
        self._mode = mode
        return mode

    def _drive(self, now: int, mode: int, window_open: bool) -> bool:
        """Returns whether the unit of this mode runs."""
        unit = self._unit(mode)
        fault = self._sources[0].fault if all(source.fault for source in self._sources) else ""
        reason = PLAN if self.settings["mode"] else SET_OFF
        for other in self._units():
            if other is not unit:
                other.request(now, False, fault, reason)
        if unit is None:
            return False
        paused = window_open and not self._guards_against_frost(unit, mode)
        wanted = not paused and any(source.call == mode for source in self._sources)
        unit.request(now, wanted, fault, WINDOW if paused else reason)
        return unit.on

    def _guards_against_frost(self, unit: "Load", mode: int) -> bool:
        least = self.settings["frost"] + _FROST_BAND * unit.on
        known = [source.temperature for source in self._sources if source.temperature is not None]
        return mode == HEAT and any(degrees < least for degrees in known)

    def _report(self, now: int, mode: int) -> None:
        faults = [source.fault for source in self._sources if source.fault]
        self.problem(("stopped: " if len(faults) == len(self._sources) else "") + ", ".join(faults))
        known = [source.temperature for source in self._sources if source.temperature is not None]
        if self._heard and known:
            self.record(now, "temperature", min(known) if mode == HEAT else max(known))
        self._heard = False
        action = "idle" if mode else "off"
        for each in (HEAT, COOL, mode):
            unit = self._unit(each)
            if unit and unit.on:
                action = "cooling" if each == COOL else "heating"
        if ACTIONS.index(action) != self._action:
            self._action = ACTIONS.index(action)
            self.record(now, "action", self._action, True)

    def close(self) -> None:
        for unit in self._units():
            unit.release(self.node.clock.now)
