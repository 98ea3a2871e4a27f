"""What the host can tell of each thermostat from the readings that it gets."""

from collections import defaultdict

from torpor.control.nodes import NodeState
from torpor.control.services import Services
from torpor.features.climate.devices._setpoints import rule_settings, second_in_week
from torpor.features.climate.devices.thermostat import Sensor, is_hosted, relays_of, sensors_of, thermostats_of
from torpor.site.model import Device
from torpor_node.apps.schedule import in_force, mode_for, rule_at, shift_at
from torpor_node.apps.thermostat import ACTIONS
from torpor_node.apps.timer import COOL, HEAT, OFF, Rule, Timer

Quantity = tuple[NodeState, str | None]
_RUNNING: dict[str | None, int] = {"cooling": COOL, "heating": HEAT}


class Watched:
    """One thermostat. Its timers repeat the nodes' own on the reported samples, so they lag by a report."""

    def __init__(self, services: Services, node: NodeState, device: Device) -> None:
        self._services = services
        self.node = node
        self.name = device.name
        self.hosted_fault = ""
        self.switched_at: int | None = None  # wall time
        self.action_quantity = node.config.quantity_of(device.name, "action")
        self._temperature_quantity = node.config.quantity_of(device.name, "temperature")
        self.sensors = sensors_of(services.site, node.config, device)
        self.timers = {self._source_of(sensor): Timer() for sensor in self.sensors}
        self._hosted = is_hosted(device)
        self._rules = (device, rule_settings(device))
        self._relays = list(relays_of(device).values())
        self._overrides = [f"{relay}.override" for relay in self._relays]
        self.on = self.action in _RUNNING
        self.plan_note = ""
        self.shifted: tuple[Device, list[list[float]]] = (device, [])

    @property
    def device(self) -> Device:
        return self.node.config.devices[self.name]

    @property
    def shifts(self) -> list[list[float]]:
        """As the firmware takes them, but in seconds since 1970. A command voids them."""
        return self.shifted[1] if self.shifted[0] is self.device else []

    def shift(self, wall_ms: int) -> list[float] | None:
        return shift_at({"shifts": self.shifts}, wall_ms)

    def _source_of(self, sensor: Sensor) -> Quantity:
        """The sensor's own reports, or else the temperature that the thermostat passes on."""
        if sensor.node and sensor.device and (name := sensor.node.quantity_of(sensor.device.name, "temperature")):
            return self._services.by_name[sensor.node.name], name
        return self.node, self._temperature_quantity

    def _latest(self, quantity: str | None) -> int | None:
        return round(self.node.latest[quantity][1]) if quantity in self.node.latest else None

    @property
    def action(self) -> str | None:
        action = self._latest(self.action_quantity)
        return ACTIONS[action] if action is not None and 0 <= action < len(ACTIONS) else None

    @property
    def reachable(self) -> bool:
        return self.node.online or self._hosted

    @property
    def overridden(self) -> bool:
        return any(map(self._latest, self._overrides))

    @property
    def fault(self) -> str:
        reported = self.node.problems.get(self.name)
        return self.hosted_fault or (reported.values["text"] if reported else "")

    @property
    def reasons(self) -> list[int | None]:
        """Why its relays are as they are, by their node's word."""
        return [self._latest(f"{relay}.reason") for relay in self._relays]

    def rule(self, wall_ms: int, shifted: bool = True) -> Rule:
        if self._rules[0] is not self.device:
            self._rules = (self.device, rule_settings(self.device))
        settings = in_force(self._rules[1], wall_ms // 1000)
        second = second_in_week(wall_ms, self._services.site.zone) if settings["setbacks"] else None
        latest = max(self.timers.values(), key=lambda timer: timer.sampled_at or 0)
        mode = mode_for(settings, latest.temperature, _RUNNING.get(self.action, OFF))
        return rule_at(settings, second, mode, self.shift(wall_ms) if shifted else None)

    def temperature(self, rule: Rule) -> float | None:
        """Of the sensor that is worst off, among those that keep reporting."""
        known = [(at, timer.temperature) for timer in self.timers.values() if (at := timer.sampled_at) is not None]
        if not known or self.fault.startswith("stopped"):
            return None
        since = max(known)[0] - 2000 * self.device["stale"]
        return (min if rule.mode == HEAT else max)(degrees for at, degrees in known if at >= since)

    def progress(self, rule: Rule) -> float | None:
        """The share of the allowance that has been felt, while the unit waits."""
        if self.on or rule.mode not in (COOL, HEAT) or self.temperature(rule) is None:
            return None
        shares = (1.0 if timer.calling else timer.felt / (rule.allowance or 1) for timer in self.timers.values())
        return min(1.0, max(shares))

    def held_s(self, wall_ms: int) -> float:
        """For how much longer a minimum time keeps the unit as it is."""
        if self.switched_at is None:
            return 0.0
        return max(0.0, self.least_s("min_on" if self.on else "min_off") - abs(wall_ms - self.switched_at) / 1000)

    def least_s(self, key: str) -> float:
        """The longest of its own minimum time and its relays'."""
        least: float = max(self.node.config.devices[name][key] for name in (self.name, *self._relays))
        return least

    def on_reading(self, source: Quantity, wall_ms: int, value: float) -> None:
        if source in self.timers:
            self.timers[source].sample(wall_ms, value, self.rule(wall_ms))
        elif self.on != (self.action in _RUNNING):
            self.on, self.switched_at = not self.on, wall_ms
            for timer in self.timers.values():
                timer.switch(self.on)

    def pass_on_temperature(self, now: int, wall_ms: int) -> None:
        """A sensor reports to the host more often than a distant or sleeping thermostat hears it, so show that."""
        quantity, temperature = self._temperature_quantity, self.temperature(self.rule(wall_ms))
        if quantity and temperature is not None and not self._hosted:
            self._services.readings.show(now, self.node, quantity, wall_ms, temperature)


class Watch:
    def __init__(self, services: Services) -> None:
        found = thermostats_of(services.site.nodes.values())
        self.all = [Watched(services, services.by_name[node.name], device) for node, device in found]
        self._readers: dict[Quantity, list[Watched]] = defaultdict(list)
        for watched in self.all:
            for source in (*watched.timers, (watched.node, watched.action_quantity)):
                self._readers[source].append(watched)
            for node, quantity in watched.timers:
                if quantity in node.latest:
                    watched.on_reading((node, quantity), *node.latest[quantity])

    def on_reading(self, now: int, node: NodeState, quantity: str, wall_ms: int, value: float) -> None:
        for watched in self._readers.get((node, quantity), ()):
            watched.on_reading((node, quantity), wall_ms, value)
            if node is not watched.node or not node.config.mains:
                watched.pass_on_temperature(now, wall_ms)
