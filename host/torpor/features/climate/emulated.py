"""Rooms that follow dT/dt = decay * (outdoor - T) + gain + power of the units that run, and jump at heat sources."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

from torpor.emulate.unit import Unit
from torpor.emulate.world import World
from torpor.features.climate.devices._schedule import local_second
from torpor.features.climate.devices._setpoints import rule_settings
from torpor.features.climate.sections import rooms as section
from torpor.features.climate.sections.rooms import Part, Room
from torpor.site.schema import Place
from torpor_node.apps.schedule import rule_at
from torpor_node.apps.timer import COOL, HEAT, Rule

_MINUTE_MS = 60_000
_MILD = 22.0


class Air:
    """One room's temperature. It is worked out when asked for; times are the world's milliseconds."""

    def __init__(
        self, room: Room, outdoor: Callable[[float], float], rule: Callable[[float], Rule | None], random: Random
    ) -> None:
        self.room = room
        self.starts = 0
        self.run_minutes = self.degree_minutes = 0.0
        self._outdoor, self._rule, self._random = outdoor, rule, random
        band = rule(0)
        usual = random.uniform(band.low, band.high) if band else _MILD
        self.temperature = self.coldest = self.warmest = usual if room.start is None else room.start
        self._time = 0.0
        # By unit, its mode and the temperature at which a thermostat of its own lets it rest.
        self.running: dict[Part, tuple[str, float | None]] = {}
        self._source_at = self._next_source()

    def _next_source(self) -> float:
        rate = self.room.sources_per_hour / (60 * _MINUTE_MS)
        return self._time + self._random.expovariate(rate) if rate else math.inf

    def at(self, time: float) -> float:
        while self._time < time:
            self._drift(min(time, self._time + _MINUTE_MS, self._source_at))
            if self._time == self._source_at:
                self.temperature += self._random.uniform(0, 2) * self.room.source_rise
                self._source_at = self._next_source()
            self.coldest, self.warmest = (min(self.coldest, self.temperature), max(self.warmest, self.temperature))
        return self.temperature

    def _drift(self, until: float) -> None:
        room, before = self.room, self.temperature
        minutes, middle = (until - self._time) / _MINUTE_MS, (until + self._time) / 2
        settled = self._outdoor(middle) + (room.gain + self._power()) / room.decay
        self.temperature += (before - settled) * math.expm1(-room.decay * minutes)
        self._time = until
        self.run_minutes += minutes * bool(self.running)
        least, most = sorted((before, self.temperature))
        low, high = self._limits(middle)
        self.degree_minutes += minutes * (
            _mean_above_zero(least - high, most - high) + _mean_above_zero(low - most, low - least)
        )

    def _limits(self, time: float) -> tuple[float, float]:
        """The room's own, or else the one that its thermostat guards."""
        low, high = self.room.min, self.room.max
        thermostat = self.room.thermostat
        if low is None and high is None and thermostat and thermostat["mode"] == "heat_cool":
            low, high = thermostat["target_low"], thermostat["target_high"]
        elif low is None and high is None and (rule := self._rule(time)):
            low, high = rule.low if rule.mode == HEAT else None, rule.high if rule.mode == COOL else None
        return -math.inf if low is None else low, math.inf if high is None else high

    def _power(self) -> float:
        power = 0.0
        for mode, target in self.running.values():
            if mode == "cool" and (target is None or self.temperature > target):
                power -= self.room.cooling
            elif mode == "heat" and (target is None or self.temperature < target):
                power += self.room.heating
        return power

    def switch(self, time: float, relay: Part, on: bool) -> None:
        self.set_state(time, relay, self.room.switches[relay] if on else "off", None)

    def set_state(self, time: float, part: Part, mode: str, target: float | None) -> None:
        self.at(time)
        was_running = self.running.pop(part, None)
        if mode != "off":
            self.starts += not was_running
            self.running[part] = (mode, target)


def _mean_above_zero(least: float, most: float) -> float:
    """Of a value that runs straight between the two."""
    if most <= 0:
        return 0.0
    return (least + most) / 2 if least >= 0 else most * most / (2 * (most - least))


class Rooms:
    def __init__(self, world: World) -> None:
        self._world = world
        self._start = world.start.replace(tzinfo=world.site.zone).astimezone(UTC)
        self._local_time = cache(self._local_time_of)
        self._weather = cache(self._read_weather)
        self._served: dict[Part, list[Air]] = defaultdict(list)
        site = world.site
        rooms = site.sections.get("rooms") or section.parse({}, Place(str(site.path)), site)
        self.airs = {room.name: self._build(room) for room in rooms}
        world.watchers.append(self._on_event)

    def _local_time_of(self, minute: int) -> datetime:
        return (self._start + timedelta(minutes=minute)).astimezone(self._world.site.zone).replace(tzinfo=None)

    def _read_weather(self, outdoor: float | Path) -> Callable[[float], float]:
        if not isinstance(outdoor, Path):
            return lambda time: outdoor
        from torpor.files.weather import read_weather

        weather = read_weather(outdoor, self._world.site.zone)
        return lambda time: weather.at(self._local_time(int(time // _MINUTE_MS)))

    def _build(self, room: Room) -> Air:
        settings = rule_settings(room.thermostat) if room.thermostat else None

        def rule(time: float) -> Rule | None:
            if settings is None:
                return None
            return rule_at(settings, local_second(self._local_time(int(time // _MINUTE_MS))))

        air = Air(room, self._weather(room.outdoor), rule, self._world.stream("room", room.name))
        for node_id, sensor in room.sensors:
            self._world.sources[node_id, sensor, "temperature"] = air.at
        for node_id, sensor in room.outdoor_sensors:
            self._world.sources.setdefault((node_id, sensor, "temperature"), self._weather(room.outdoor))
        for relay in room.switches:
            self._served[relay].append(air)
        return air

    def _on_event(self, time: float, unit: Unit, event: str, details: dict[str, Any]) -> None:
        if event in ("relay", "air_conditioner"):
            part = (unit.config.id, details["device"])
            for air in self._served.get(part, ()):
                if event == "relay":
                    air.switch(time, part, details["on"])
                else:
                    air.set_state(time, part, details["mode"], details["target"])


def create(world: World) -> Rooms:
    return Rooms(world)


def summary(world: World) -> dict[str, Any]:
    rows = [
        {
            "name": name,
            "temperature": round(air.at(world.now), 2),
            "coldest": round(air.coldest, 2),
            "warmest": round(air.warmest, 2),
            "starts": air.starts,
            "run_hours": round(air.run_minutes / 60, 2),
            "degree_hours": round(air.degree_minutes / 60, 3),
            "direct_messages": sum(
                world.units[id_].ledger.direct_messages for id_ in dict(air.room.sensors) if id_ in world.units
            ),
        }
        for name, air in world.scenery["climate"].airs.items()
    ]
    if not rows:
        return {}
    starts, degree_hours = (sum(row[key] for row in rows) for key in ("starts", "degree_hours"))
    which = f"Room {rows[0]['name']}" if len(rows) == 1 else f"{len(rows)} rooms"
    note = f"{which} (modelled): {starts} start{'s' * (starts != 1)}, {degree_hours:.2f} degree-hours past the band."
    return {"rooms": rows, "notes": [note]}
