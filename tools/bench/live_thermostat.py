"""The thermostat at work: a July week in Delhi.

One battery node samples a room each minute and switches a cooler on a mains node. The room has a decay of 0.02 and a
cooling of 0.5 degrees a minute, and three heat sources an hour of up to 1 degree each. The weather is New Delhi's
typical year, from 7 July. The timer is the paper's, with eta 0.7 and a band of 23 to 25 degrees, and discomfort is
counted above 25 throughout.

Hysteresis is the same firmware with eta 0. It is given the timer's discomfort in two ways, each found by bisection
on a model of the room and then emulated: by moving its band up, and by raising its max alone. The host-side
thermostat is the same timer behind MQTT switch topics, with the sensor reporting every minute. Its relay is
emulated too, and obeys at once.

A message is a frame that the battery node sends for the thermostat's sake, with keep-alives and repeats. Its slots,
in which it gets settings and reports its health, are counted apart; they come every 10 minutes at most.

The rows of the seasons run the firmware's timer in modelled rooms, through Delhi's 90 days from 15 March, in which the
outdoors warms from spring to summer. The cost is the paper's: eta for a start, and 1 − eta for a degree-minute above
25. The best band is plain hysteresis from 23, with the max that turns out cheapest on a grid of 0.1 degrees. A quick,
a middling and a slow room have decays of 0.02, 0.005 and 0.002, coolings of 0.5, 0.15 and 0.06, and 3, 1 and no
sources an hour.

The last rows hold the firmware's sampled timer against the continuous rule of `torpor plan thermostat`, over first
starts.
"""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from random import Random

from bench.figure import Figure, data_file
from bench.sites import emulated
from torpor.emulate.emulation import Emulation
from torpor.features.climate.emulated import Air
from torpor.files.weather import read_weather
from torpor.plan.thermostat import Room, ThermostatProblem, plan_thermostat
from torpor.plan.tune.replay import Switch
from torpor_node.apps.timer import COOL, Rule, Timer

_LOW, _HIGH, _ETA = 23.0, 25.0, 0.7
_MINUTE_MS = 60_000
_LEAST_MINUTES = 5
_ROOMS = {"quick": (0.02, 0.5, 3), "middling": (0.005, 0.15, 1), "slow": (0.002, 0.06, 0)}
_SITE = """
[site]
timezone = "Asia/Kolkata"
[emulation]
start = 2025-07-07T00:00:00
[nodes.plant]
position = [0, 0]
gateway = true
devices.cooler = {{ driver = "relay", pin = 4 }}
devices.room = {{ driver = "thermostat", sensors = "desk.air", {thermostat} }}
[nodes.desk]
position = [12, 0]
devices.air = {{ driver = "sht4x", report = ["temperature"] }}
{desk}
[rooms.office]
sensors = "desk.air"
cooler = "plant.cooler"
outdoor = '{weather}'
start = 24
max = 25
sources_per_hour = 3
"""
# A battery target that cannot be met keeps the slots as rare as max_staleness allows.
_RARE_SLOTS = "battery_days = 3650"


@dataclass(frozen=True)
class Week:
    messages: int
    slot_wakes: int
    starts: int
    degree_hours: float
    charge_mc: int


def _site(folder: str, weather: Path, thermostat: str, desk: str = _RARE_SLOTS) -> Path:
    path = Path(folder) / "site.toml"
    path.write_text(_SITE.format(thermostat=thermostat, desk=desk, weather=weather.resolve()))
    return path


def _air(emulation: Emulation) -> Air:
    air: Air = emulation.world.scenery["climate"].airs["office"]
    return air


def _week(site: Path, days: int, hosted: bool = False) -> Week:
    with emulated(site) as emulation:
        air, desk, plant = _air(emulation), emulation.world.unit("desk"), emulation.world.unit("plant")
        assert emulation.controller
        if hosted:
            emulation.controller.publish = lambda topic, payload: plant.pins.drive(4, payload == b"ON")
        calls = _CallCounter(emulation)
        emulation.run(days * 86400)
        air.at(emulation.now)
        ledger = desk.ledger
        messages = ledger.frames_sent if hosted else ledger.direct_messages
        slots = 0 if hosted else ledger.wakes - calls.wakes
        return Week(messages, slots, air.starts, round(air.degree_minutes / 60, 1), round(ledger.total_mc))


class _CallCounter:
    """Counts the wakes of the battery node in which it called the relay's."""

    def __init__(self, emulation: Emulation) -> None:
        self.wakes = self._messages = self._last_wake = 0
        self._ledger = emulation.world.unit("desk").ledger
        emulation.world.taps.append(self._on_frame)

    def _on_frame(self, *_: object) -> None:
        ledger = self._ledger
        if ledger.direct_messages > self._messages:
            self.wakes += ledger.wakes > self._last_wake
            self._messages, self._last_wake = ledger.direct_messages, ledger.wakes


def _modelled_degree_hours(site: Path, rule: Rule, days: int) -> float:
    with emulated(site) as emulation:
        air, timer = _air(emulation), Timer()
        relay, free_at = next(iter(air.room.switches)), 0
        for now in range(0, days * 1440 * _MINUTE_MS, _MINUTE_MS):
            timer.sample(now, air.at(now), rule)
            if timer.calling != bool(air.running) and now >= free_at:
                air.switch(now, relay, timer.calling)
                free_at = now + _LEAST_MINUTES * _MINUTE_MS
        return air.degree_minutes / 60


def _equal_band(site: Path, degree_hours: float, days: int, moves_min: bool) -> tuple[float, float]:
    least, most = 0.0, 2.0
    for _ in range(8):
        rise = (least + most) / 2
        band = (_LOW + rise * moves_min, _HIGH + rise)
        too_warm = _modelled_degree_hours(site, Rule(COOL, *band, 0), days) > degree_hours
        least, most = (least, rise) if too_warm else (rise, most)
    return round(band[0], 2), round(band[1], 2)


def _delhi(weather: Path, days: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        band = f"min = {_LOW}, max = {_HIGH}, eta = {_ETA}"
        site = _site(folder, weather, f'cooler = "cooler", {band}')
        timer, others = _week(site, days), {}
        for low, high in [_equal_band(site, timer.degree_hours, days, moves_min) for moves_min in (True, False)]:
            site = _site(folder, weather, f'cooler = "cooler", min = {low}, max = {high}, eta = 0')
            others[f"Hysteresis from {low:g} to {high:g}"] = _week(site, days)
        learning = _week(_site(folder, weather, f'cooler = "cooler", {band}, rule = "learning"'), days)
        site = _site(folder, weather, f'cooler = "mqtt:cooler", {band}', f"{_RARE_SLOTS}\nmax_staleness = 66")
        hosted = _week(site, days, hosted=True)
    rows = [("messages", "messages", ""), ("slot wakes", "slot_wakes", ""), ("compressor starts", "starts", "")]
    rows += [("degree-hours", "degree_hours", ""), ("charge of the sensor's node", "charge_mc", "mC")]
    for what, key, unit in rows:
        yield Figure(f"Timer: {what}", getattr(timer, key), unit, kind="emulated")
    for name, week in ({"Learning": learning} | others | {"Host-side": hosted}).items():
        for what, key, unit in rows:
            if getattr(week, key):
                yield Figure(f"{name}: {what}", getattr(week, key), unit, "timer", getattr(timer, key), "emulated")


def _seasons(weather: Path, days: int) -> Iterator[Figure]:
    record = read_weather(weather)
    outdoor = [record.at(datetime(2025, 3, 15) + timedelta(minutes=minute)) for minute in range(days * 1440)]

    @cache
    def outcome(room: str, high: float, allowance: float, learns: bool) -> tuple[int, float]:
        decay, cooling, sources = _ROOMS[room]
        rule, switch, random = Rule(COOL, _LOW, high, allowance, learns), Switch(), Random(1)
        temperature, felt = 24.0, 0.0
        for minute, outside in enumerate(outdoor):
            temperature += (temperature - outside + switch.on * cooling / decay) * math.expm1(-decay)
            if random.random() < sources / 60:
                temperature += random.random()
            felt += max(0.0, temperature - _HIGH)
            switch.sample(minute, temperature, rule)
        return switch.starts, felt

    def cost(room: str, eta: float, high: float, allowance: float = 0, learns: bool = False) -> int:
        starts, felt = outcome(room, high, allowance, learns)
        return round(eta * starts + (1 - eta) * felt)

    for room in _ROOMS:
        for eta in (0.5, 0.7, 0.9, 0.98):
            best, high = min((cost(room, eta, tenths / 10), tenths / 10) for tenths in range(243, 270))
            for rule in ("learning", "paper")[: 1 + (eta == _ETA)]:
                own = cost(room, eta, _HIGH, eta / (1 - eta), rule == "learning")
                what = f"Seasons, {room} room, eta {eta}: cost, {rule}"
                yield Figure(what, own, "", f"the best band, up to {high:g}", best, "modelled")


def first_starts(seed: int, period: float) -> tuple[float, float]:
    """In minutes, by the continuous rule and by samples that are `period` apart, in a random room that warms."""
    random = Random(seed)
    room, eta = Room(random.uniform(26, 40), random.uniform(0.005, 0.05)), random.uniform(0.05, 0.95)
    sources = sorted((random.uniform(0, 60), random.uniform(0, 1.5)) for _ in range(random.randrange(6)))
    problem = ThermostatProblem([time for time, _ in sources], [rise for _, rise in sources], room, eta, 2000)
    timer, rule, minute = Timer(), Rule(COOL, room.min, room.max, problem.price), 0.0
    while True:
        jumps = [(0.0, room.min - room.outdoor), *sources]
        above = sum(rise * math.exp(-room.decay * (minute - time)) for time, rise in jumps if time <= minute)
        timer.sample(round(minute * _MINUTE_MS), room.outdoor + above, rule)
        if timer.calling:
            return plan_thermostat(problem, "online").on_times[0], minute
        minute += period


def figures(quick: bool) -> Iterator[Figure]:
    if weather := data_file("climate/new_delhi.epw"):
        yield from _delhi(weather, 1 if quick else 7)
        yield from _seasons(weather, 1 if quick else 90)
    rooms = 50 if quick else 1000
    for period in (0.25, 1, 5):
        worst = max(abs(a - b) for a, b in (first_starts(seed, period) for seed in range(rooms))) / period
        what = f"Sampled every {period:g} min: largest gap to the continuous rule in {rooms} rooms"
        yield Figure(what, round(worst, 3), "samples")
