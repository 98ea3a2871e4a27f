"""Gives thermostats the local time, gives their distant sensors a timer, and shows them in the status."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.control.problems import Code, Problem
from torpor.control.reported import FAULT, STOPPED
from torpor.control.services import Services
from torpor.durations import format_duration
from torpor.errors import InputError
from torpor.features.climate.control.watch import Watch, Watched
from torpor.features.climate.devices._schedule import week_offsets
from torpor.features.climate.devices._setpoints import hold_of, targets_in_force
from torpor.features.climate.devices.thermostat import KIND, Sensor, check_pace, is_hosted, partner_name, sample_period
from torpor.features.climate.entries import THERMOSTATS, ThermostatEntry
from torpor.store.status import Status
from torpor_node.apps.schedule import in_force
from torpor_node.apps.timer import OFF, Rule
from torpor_node.drivers.load import INTERLOCK, WINDOW
from torpor_node.task import NEVER

_FACT = "schedule clock"  # a wall time in seconds, and the lead of network time over it
_REVIEW_MS = 30_000
_CLOCK_SLACK_S = 20  # each correction is a write to the nodes' flash
_NEW_OFFSETS_S = 100 * 86400
_SPARE_SAMPLES = 3.5  # at which a call can be renewed before it runs out

SENSOR_TROUBLE = Code("device", "{what}", "check that sensor, and that its node is online")
SLOW_SENSOR = Code("thermostat", "{thermostat}.stale {cause}", "raise it, or speed {home} up")


class Thermostats(Feature):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self.watch = Watch(services)
        self.due = 0 if self.watch.all else NEVER
        self._services = services
        self._clock = services.fact(_FACT)
        self._own: dict[NodeState, list[Watched]] = defaultdict(list)
        self._guests: dict[NodeState, list[tuple[Watched, Sensor]]] = defaultdict(list)
        self._partners: dict[NodeState, list[NodeState]] = defaultdict(list)
        self._to_refresh: list[NodeState] = []
        for watched in self.watch.all:
            if is_hosted(watched.device):
                continue
            self._own[watched.node].append(watched)
            for sensor in watched.sensors:
                if sensor.node and sensor.node.name != watched.node.name:
                    home = services.by_name[sensor.node.name]
                    self._guests[home].append((watched, sensor))
                    self._partners[watched.node].append(home)
        self._reviewed_s = 0  # the wall time of the latest run
        self._shaped: dict[NodeState, object] = {}
        self._boots = {node: node.progress.stamp[:5] for node in self._own}

    def run(self, now: int) -> None:
        services = self._services
        wall_s = services.wall_ms(now) // 1000
        lead_s = round((services.network_time(now) - services.wall_ms(now)) / 1000)
        old = self._clock
        if not old or abs(old[1] - lead_s) > _CLOCK_SLACK_S or abs(old[0] - wall_s) > _NEW_OFFSETS_S:
            self._clock = [wall_s, lead_s]
            services.keep(_FACT, self._clock)
            self._to_refresh += [*self._own, *self._guests]
        self._end_holds(wall_s)
        while self._to_refresh:
            services.refresh(now, self._to_refresh.pop())
        self.due = now + _REVIEW_MS

    def settings_of(self, watched: Watched) -> dict[str, Any]:
        settings = KIND.settings(self._services.site, watched.node.config, watched.device)
        if self._clock and watched.device["schedule"]:
            settings["week"] = week_offsets(self._services.site.zone, *self._clock)
        settings = in_force(settings, self._reviewed_s or 1)
        lead_s = self._clock[1] if self._clock else 0
        if (then := settings.pop("then", None)) and then["at"] > self._reviewed_s:
            settings["then"] = then | {"at": then["at"] + lead_s}
        settings.pop("at", None)
        if watched.shifts:
            settings["shifts"] = [[since + lead_s, until + lead_s, *band] for since, until, *band in watched.shifts]
        return settings

    def shift(self, now: int, watched: Watched, shifts: list[list[float]]) -> None:
        watched.shifted = (watched.device, shifts)
        for node in (watched.node, *self._partners.get(watched.node, ())):
            self._services.refresh(now, node)

    def _end_holds(self, wall_s: int) -> None:
        """The first release's firmware does not end one by itself."""
        for node, thermostats in self._own.items():
            ends = [hold.until for each in thermostats if (hold := hold_of(each.device)) and hold.until]
            if any(self._reviewed_s < end <= wall_s for end in ends):
                self._to_refresh += [node, *self._partners.get(node, ())]
        self._reviewed_s = wall_s

    def shape(self, node: NodeState, route: dict[str, Any], setup: dict[str, Any], settings: dict[str, Any]) -> None:
        for watched in self._own.get(node, ()):
            settings["devices"][watched.name] = self.settings_of(watched)
        for watched, sensor in self._guests.get(node, ()):
            name = partner_name(watched.node.config, watched.device, sensor)
            settings["devices"][name] = self._partner_settings(node, watched, sensor)
        if node in self._partners and self._shaped.get(node) is not node.config:
            self._shaped[node] = node.config
            self._to_refresh += self._partners[node]
            self.due = 0

    def _partner_settings(self, home: NodeState, watched: Watched, sensor: Sensor) -> dict[str, Any]:
        assert sensor.device
        period_s = sample_period(home.config, home.config.devices[sensor.device.name])
        renew_ms = round(1000 * max(0, watched.device["stale"] - _SPARE_SAMPLES * period_s))
        settings = self.settings_of(watched) | {"renew_ms": renew_ms}
        del settings["limits_ms"]
        return settings

    def on_reading(self, now: int, node: NodeState, quantity: str, wall_ms: int, value: float) -> None:
        self.watch.on_reading(now, node, quantity, wall_ms, value)

    def on_report(self, now: int, node: NodeState) -> None:
        """A reset may cut a run short, and the node cannot know that it did."""
        before, boot = self._boots.get(node), node.progress.stamp[:5]
        if before is not None:
            self._boots[node] = boot
        if before and before != boot:
            for watched in self._own[node]:
                self._services.log(now, node, "info", f"{watched.name}: a restart of the node began a full rest")

    def describe(self, now: int, status: Status) -> None:
        wall_ms = self._services.wall_ms(now)
        THERMOSTATS.put(status, [_describe(watched, wall_ms, self._services.site.zone) for watched in self.watch.all])

    def explain(self, problem: Problem) -> Problem:
        """A node knows no fix."""
        if problem.node is None or problem.code not in (FAULT, STOPPED):
            return problem
        node, subject = self._services.by_name[problem.node], problem.values["subject"]
        if any(watched.name == subject for watched in self._own.get(node, ())):
            return SENSOR_TROUBLE(node.name, what=problem.what)
        return problem

    def problems(self, now: int) -> Iterator[Problem]:
        for watched in self.watch.all:
            yield from self._slow_sensors(watched)

    def _slow_sensors(self, watched: Watched) -> Iterator[Problem]:
        """A command is checked against its own node only, so it can slow a sensor that another node relies on."""
        for sensor in watched.sensors:
            if sensor.node and sensor.device:
                home = self._services.by_name[sensor.node.name].config
                try:
                    check_pace(watched.device, home, home.devices[sensor.device.name])
                except InputError as error:
                    yield SLOW_SENSOR(watched.node.name, thermostat=watched.name, cause=error.cause, home=home.name)


def _describe(watched: Watched, wall_ms: int, zone: ZoneInfo) -> ThermostatEntry:
    rule, usual = watched.rule(wall_ms), watched.rule(wall_ms, shifted=False)
    temperature, progress = watched.temperature(rule), watched.progress(rule)
    hold = hold_of(watched.device)
    held = bool(hold and wall_ms < 1000 * (hold.until or NEVER))
    targets = targets_in_force(watched.device, wall_ms, zone)
    entry: ThermostatEntry = {
        "node": watched.node.name,
        "device": watched.name,
        "mode": watched.device["mode"],
        "preset": watched.device["preset"],
        "target": targets["target"],
        "held": held,
        "held_until": hold.until if hold and held else None,
        "min": round(usual.low, 2),
        "max": round(usual.high, 2),
        "temperature": temperature,
        "on": watched.on,
        "action": watched.action,
        "timer": progress and round(progress, 3),
        "reason": _reason(watched, rule, wall_ms),
    }
    if "target_low" in targets:
        entry["target_low"] = targets["target_low"]
        entry["target_high"] = targets["target_high"]
    if watched.plan_note:
        entry["plan"] = watched.plan_note
    if vars(rule) != vars(usual):
        entry["shifted"] = [rule.low, rule.high]
        entry["reason"] += ", by the day's plan"
    return entry


def _reason(watched: Watched, rule: Rule, wall_ms: int) -> str:
    temperature = watched.temperature(rule)
    if not watched.reachable:
        return "no word from its node"
    if watched.overridden:
        return "switched by hand"
    if watched.fault:
        return watched.fault
    if WINDOW in watched.reasons and not watched.on:
        return "a window is open"
    if INTERLOCK in watched.reasons:
        return "waits for its other unit to stop"
    if rule.mode == OFF and not watched.on:
        return "off" if watched.device["mode"] == "off" else "off by its schedule"
    if temperature is None:
        return "no reading yet"
    place, held = rule.place(temperature), round(watched.held_s(wall_ms))
    if watched.on:
        if held and (place <= 0 or rule.mode == OFF):
            return f"must stay on for {format_duration(held)}"
        return f"{watched.action} to {rule.low if watched.action == 'cooling' else rule.high:g} °C"
    if place <= 1:
        return "comfortable"
    if held and watched.progress(rule) == 1:
        return f"must stay off for {format_duration(held)}"
    return "past the band; the timer runs"
