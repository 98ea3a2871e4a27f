"""The day's plan, in rooms fitted to public logs.

Each room is the fit to one of the logs of [the tuner's figures](tune.md). It lives through that log's weather and
through the heat that the fit left unexplained, again and again. The emulated firmware switches its unit, and the
controller knows it only by its readings, with an outdoor sensor where the log has one. The thermostat has the learning
rule, eta 0.7 and a band of 2 °C. The first week is for learning, and the next four are counted.

The baseline is the same thermostat with no plan and no price. A setback is 3 °C on weekdays: from 08:00 to 17:00, or
from 22:00 to 06:00. The room is ready if it is not past its band when that ends. The tariff doubles from 16:00 to
21:00, and a bill is in hours of running at the lower price. Perfect foresight is a linear program that knows the room
and all four weeks, may run at any share of full power, and may have as much discomfort as the baseline.

The heat pump's log has four days. Its unit is weak, so its band is only 16 to 18 °C, and the controller follows no
tariff by plan there. The plan's constants were chosen with these rooms in view.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from bench.figure import Figure, data_file
from bench.sites import emulated
from torpor.emulate.emulation import Emulation
from torpor.files.climate_log import read_climate_log
from torpor.plan.tune import STEP, Activity, Band, Room, Twin, learn_room
from torpor.plan.tune.log import DAY, Floats

_ROOMS = {
    "ecobee, cooling": ("ecobee_cooling_2018-07.csv", Band("cool", 25, 27)),
    "ecobee, heating": ("ecobee_heating_2018-01.csv", Band("heat", 20, 22)),
    "heat pump": ("heatpump_house_occupied.csv", Band("heat", 16, 18)),
}
_SETBACKS = {"by day": (8, 17), "by night": (22, 6)}
_MONDAY = datetime(2025, 7, 7)
_LEARNING = 7 * DAY
_PRICES = np.where((np.arange(24) >= 16) & (np.arange(24) < 21), 2.0, 1.0)
_SITE = """
[site]
timezone = "UTC"
[emulation]
start = {start}
[nodes.plant]
position = [0, 0]
gateway = true
devices.air = {{ driver = "sht4x", report = ["temperature"] }}
devices.yard = {{ driver = "sht4x", address = 0x45, report = ["temperature"], sample_period = 600 }}
devices.unit = {{ driver = "relay", pin = 4 }}
[nodes.plant.devices.room]
driver = "thermostat"
sensors = "air"
{band.mode}er = "unit"
min = {band.low}
max = {band.high}
{keys}
"""


@dataclass(frozen=True)
class House:
    """Its series have a value for each `STEP` from a midnight."""

    room: Room
    band: Band
    drift: Floats
    outdoor: Floats | None

    @property
    def unit(self) -> Activity:
        return self.band.mode if self.band.mode in self.room.power else "run"


@dataclass(frozen=True)
class Life:
    """By the minute, after the week of learning."""

    excess: Floats  # past the plain band
    on: Floats
    first: tuple[float, float, float]  # the air, the walls and the draught
    settings: int  # sent to the node

    @property
    def bill(self) -> float:
        return float(self.on @ np.resize(_PRICES.repeat(60), self.on.size) / 60)

    @property
    def degree_hours(self) -> float:
        return float(self.excess.clip(0).sum() / 60)

    @property
    def starts(self) -> int:
        return int(np.count_nonzero(np.diff(self.on) > 0))


def _house(path: Path, band: Band, days: int) -> House:
    climate = read_climate_log(path)
    fit = learn_room(climate.log)

    def repeated(values: Floats) -> Floats:
        known = np.flatnonzero(np.isfinite(values))
        whole_days = np.interp(np.arange(round(values.size * STEP / DAY) * DAY // STEP), known, values[known])
        from_midnight = np.roll(whole_days, (60 * climate.start.hour + climate.start.minute) // STEP)
        return np.resize(from_midnight, (days + 1) * DAY // STEP)

    outdoor = fit.samples.outdoor
    return House(fit.room, band, repeated(fit.room.drift(fit.samples)), None if outdoor is None else repeated(outdoor))


class _Tenant:
    """Puts a twin in place of the emulator's own room."""

    def __init__(self, emulation: Emulation, house: House) -> None:
        self.twin = Twin(house.room, house.drift, (house.band.low + house.band.high) / 2)
        self.minutes: list[tuple[float, bool]] = []
        self._unit, self._on = house.unit, False
        emulation.world.watchers.append(self._on_event)
        emulation.world.sources["plant", "air", "temperature"] = self.at
        if (outdoor := house.outdoor) is not None:
            emulation.world.sources["plant", "yard", "temperature"] = lambda time: outdoor[int(time / 60_000 / STEP)]

    def at(self, time: float) -> float:
        while self.twin.minute < round(time / 60_000):
            self.minutes.append((self.twin.step(self._unit if self._on else None), self._on))
        return self.twin.temperature

    def _on_event(self, time: float, unit: object, event: str, details: dict[str, Any]) -> None:
        if event == "relay":
            self.at(time)
            self._on = details["on"]


def _live(house: House, days: int, keys: str) -> Life:
    keys = 'rule = "learning"\n' + 'outdoor = "yard"\n' * (house.outdoor is not None) + keys
    hours = [f"{_MONDAY + timedelta(hours=hour)},{_PRICES[hour % 24]}\n" for hour in range(24 * (days + 2))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "prices.csv").write_text("time,price\n" + "".join(hours))
        Path(folder, "site.toml").write_text(_SITE.format(start=_MONDAY.isoformat(), band=house.band, keys=keys))
        with emulated(Path(folder)) as emulation:
            tenant, versions = _Tenant(emulation, house), []
            emulation.run(60 * _LEARNING)
            first = tenant.twin.air, tenant.twin.walls, tenant.twin.temperature - tenant.twin.air
            assert emulation.controller
            for _ in range((days * DAY - _LEARNING) // 10):
                emulation.run(600)
                versions.append(emulation.controller.by_name["plant"].versions)
            tenant.at(days * DAY * 60_000)
    temperature, on = np.array(tenant.minutes[_LEARNING : days * DAY]).T
    changes = sum(old != new for old, new in pairwise(versions))
    return Life(house.band.sign * temperature - house.band.limit, on, first, changes)


def _foresight(house: House, plain: Life) -> float:
    """The least bill. Its unknowns, by the quarter hour: air, walls, draught, duty, and the degrees past each end."""
    room, band, count = house.room, house.band, plain.on.size // 15
    drift = house.drift[_LEARNING // STEP :][: count * 15 // STEP].reshape(count, -1).mean(1)
    step, kept = room.fabric.over(15)[:2], np.exp(-15 / room.draught_minutes)
    carried = np.zeros((3, 6))
    carried[:2, :2], carried[2, 2] = step[:, :2], kept
    own = np.eye(3, 6)
    own[:, 3] = -np.r_[step[:, 2] * room.power[house.unit], (1 - kept) * room.draught[house.unit]]
    heat = np.r_[step[:, 2], 0][:, None] * drift
    heat[:, 0] += carried[:, :3] @ plain.first
    same, sign = sparse.eye(count), band.sign
    ends = sparse.kron([[sign, 0, sign, 0, -1, 0], [-sign, 0, -sign, 0, 0, -1]], same)
    prices = np.resize(_PRICES.repeat(4), count) / 4
    result = linprog(
        np.r_[np.zeros(3 * count), prices, np.zeros(count), np.full(count, 0.25)],
        sparse.vstack([ends, sparse.kron([[0, 0, 0, 0, 0.25, 0]], np.ones((1, count)))]),
        np.r_[np.repeat([band.limit, -band.target], count), plain.degree_hours],
        sparse.kron(own, same) - sparse.kron(carried, sparse.eye(count, k=-1)),
        heat.ravel(),
        [(-50, 80)] * 3 * count + [(0, 1)] * count + [(0, None)] * 2 * count,
        method="highs-ipm",
        options={"presolve": False},
    )
    return float(prices @ result.x[3 * count : 4 * count])


def _setback_figures(name: str, house: House, days: int, begins: int, ends: int) -> Iterator[Figure]:
    schedule = f'schedule = "mon-fri {begins}:00-{ends}:00 3"\n'
    plain, early = (_live(house, days, schedule + keys) for keys in ("", "early_start = true"))
    arrivals = [(day + (ends < begins)) * DAY + 60 * ends - 1 for day in range(days - 7) if day % 7 < 5]
    ready = [int((life.excess[arrivals] <= 0).sum()) for life in (early, plain)]
    yield Figure(f"{name}: days ready, of {len(arrivals)}", ready[0], "", "no plan", ready[1], "emulated")
    hours = [round(life.on.sum() / 60, 1) for life in (early, plain)]
    yield Figure(f"{name}: running", hours[0], "h", "no plan", hours[1], "emulated")


def _tariff_figures(name: str, house: House, days: int) -> Iterator[Figure]:
    plain, planned = (_live(house, days, keys) for keys in ("", '[demand]\ntariff = "prices.csv"'))
    saved, most = (round(100 * (1 - bill / plain.bill), 1) for bill in (planned.bill, _foresight(house, plain)))
    yield Figure(f"{name}: saving on the bill", saved, "%", "perfect foresight", most, "emulated")
    felt = [round(life.degree_hours, 2) for life in (planned, plain)]
    yield Figure(f"{name}: degree-hours past the band", felt[0], "", "no plan", felt[1], "emulated")
    starts = [round(life.starts / (days - 7), 1) for life in (planned, plain)]
    yield Figure(f"{name}: starts a day", starts[0], "", "no plan", starts[1], "emulated")
    yield Figure(f"{name}: new settings a day", round(planned.settings / (days - 7), 1), kind="emulated")


def figures(quick: bool) -> Iterator[Figure]:
    days = 8 if quick else 35
    logs = {name: (data_file(f"climate/{file}"), band) for name, (file, band) in _ROOMS.items()}
    houses = [(name, _house(path, band, days)) for name, (path, band) in logs.items() if path][: 1 if quick else None]
    for name, house in houses:
        yield from _tariff_figures(f"{name}, tariff", house, days)
    for name, house in houses:
        for when, hours in list(_SETBACKS.items())[: 1 if quick else None]:
            yield from _setback_figures(f"{name}, setback {when}", house, days, *hours)
