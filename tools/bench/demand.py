"""Demand response: 300 cooled rooms follow the grid.

Each room has a 1.5 kW unit, a band of 23 to 25 degrees, eta 0.7, minimum times of 300 s and a sample a minute. It
is 34 degrees outside. Decay is drawn from 0.005 to 0.015 a minute, and cooling from 0.2 to 0.3 degrees a minute;
two heat sources an hour add up to 0.4 degrees each. The average that is bought is what the rooms draw with no
price.

Rows marked emulated run the whole system, with radio loss, on 300 mains nodes and 4 gateways. Rows marked modelled
run the same drivers, rooms and regulator over an ideal network (`tools/bench/fleet.py`). The error is the mean
distance between the true load and the request, every 2 s, as a share of the reserve.

The paper's requests (Binbin Li, "Optimizing Energy Consumption: From Wireless Sensor Networks to Large 'Smart'
Buildings", 4.6) change every five minutes for 45 minutes, with a reserve of a fifth of the average, and are ramped
at a fifth of the reserve a minute. PJM's signals are not ramped. A reserve counts as honest if the error stays
under 10 %; it is sought in steps of 5 % of the average. The recorded day's file states no step, and is taken to
have 2 s.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bench.figure import Figure, data_file
from bench.fleet import TICK_MS, Fleet
from bench.sites import emulated
from torpor.features.climate.emulated import Air
from torpor.files.regulation import read_signal
from torpor.plan.prices.simulation import paper_requests
from torpor.site.load import parse_site
from torpor.site.model import Site

Floats = NDArray[np.float64]
Kind = Literal["emulated", "modelled"]

_ROOMS, _KW = 300, 1.5
_TICKS_A_MINUTE = 60_000 // TICK_MS
_WARM_UP_MINUTES = 60
_RAMP_S = 300
_JOINING_MINUTES = 15
_SETTLING = [0.0] * 10 * _TICKS_A_MINUTE
_HONEST, _STEP = 10, 5  # percent


@dataclass(frozen=True)
class Outcome:
    loads: Floats
    wanted: Floats
    reserve_kw: float
    starts: float  # for a room and an hour, as are the degree-hours
    degree_hours: float
    coldest: float
    warmest: float

    @property
    def error(self) -> float:
        return round(100 * float(abs(self.loads - self.wanted).mean()) / self.reserve_kw, 1)

    @property
    def correlation(self) -> float:
        return round(float(np.corrcoef(self.loads, self.wanted)[0, 1]), 3)


class Meter:
    """Counts what happens in rooms from now on."""

    def __init__(self, airs: Sequence[Air], now: float) -> None:
        self._airs, self._since = airs, now
        for air in airs:
            air.coldest = air.warmest = air.at(now)
            air.starts, air.degree_minutes = 0, 0.0

    def outcome(self, now: float, loads: Sequence[float], wanted: Floats, reserve_kw: float) -> Outcome:
        airs, room_hours = self._airs, len(self._airs) * (now - self._since) / 3_600_000
        for air in airs:
            air.at(now)
        starts = round(sum(air.starts for air in airs) / room_hours, 2)
        degree_hours = round(sum(air.degree_minutes for air in airs) / 60 / room_hours, 3)
        extremes = round(min(air.coldest for air in airs), 2), round(max(air.warmest for air in airs), 2)
        return Outcome(np.array(loads), wanted, reserve_kw, starts, degree_hours, *extremes)


def building_text() -> str:
    random = Random(0)
    lines = ["[rooms]", "outdoor = 34", "sources_per_hour = 2", "source_rise = 0.2"]
    for number in range(4):
        position = [20 + 40 * (number % 2), 15 + 30 * (number // 2)]
        lines += [f"[nodes.gateway{number}]", f"position = {position}", "gateway = true"]
    for number in range(_ROOMS):
        lines += [
            f"[nodes.n{number}]",
            f"position = {[2 + 4 * (number % 20), 2 + 4 * (number // 20)]}",
            'power = "mains"',
            'devices.air = { driver = "sht4x", report = ["temperature"] }',
            'devices.unit = { driver = "relay", pin = 4 }',
            f'devices.room = {{ driver = "thermostat", sensors = "air", cooler = "unit", kw = {_KW} }}',
            f"[rooms.r{number}]",
            f'sensors = "n{number}.air"',
            f"decay = {random.uniform(0.005, 0.015):.4f}",
            f"cooling = {random.uniform(0.2, 0.3):.3f}",
        ]
    return "\n".join(lines) + "\n"


def building_site() -> Site:
    return parse_site(building_text(), Path("site.toml"))


def paper_signal(periods: int) -> Floats:
    return np.repeat(np.array(paper_requests(1, periods)) - 1, 5 * _TICKS_A_MINUTE)


def _wanted(requests: Floats, average_kw: float, reserve_kw: float, ramp_s: float) -> Floats:
    most, shares = TICK_MS / 1000 / ramp_s if ramp_s else 2, [0.0]
    for request in requests:
        shares.append(shares[-1] + min(most, max(-most, request - shares[-1])))
    return average_kw - reserve_kw * np.array(shares[1:])


def model(site: Site, requests: Floats, average_kw: float, reserve_kw: float, ramp_s: float) -> Outcome:
    """With no average, the rooms get no price."""
    fleet = Fleet(site)
    fleet.run_free(_WARM_UP_MINUTES * _TICKS_A_MINUTE)
    meter = Meter([room.air for room in fleet.rooms], fleet.now)
    if average_kw:
        loads = fleet.follow(requests.tolist(), average_kw, reserve_kw, ramp_s)
    else:
        loads = fleet.run_free(len(requests))
    return meter.outcome(fleet.now, loads, _wanted(requests, average_kw, reserve_kw, ramp_s), reserve_kw)


def _emulate(requests: Floats, average_kw: float, reserve_kw: float) -> Outcome:
    demand = {
        "signal": "signal.csv",
        "average_kw": average_kw,
        "reserve_kw": reserve_kw,
        "after": 60 * _JOINING_MINUTES,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "signal.csv").write_text("".join(f"{request:.6f}\n" for request in [*_SETTLING, *requests]))
        lines = "".join(f"{key} = {value!r}\n" for key, value in demand.items())
        (folder / "site.toml").write_text(f"{building_text()}[demand]\n{lines}")
        with emulated(folder) as emulation:
            emulation.run(60 * _JOINING_MINUTES + len(_SETTLING) * TICK_MS / 1000)
            airs = list(emulation.world.scenery["climate"].airs.values())
            meter, loads = Meter(airs, emulation.now), []
            for _ in requests:
                emulation.run(TICK_MS / 1000)
                loads.append(_KW * sum(bool(air.running) for air in airs))
            wanted = _wanted(requests, average_kw, reserve_kw, _RAMP_S)
            return meter.outcome(emulation.now, loads, wanted, reserve_kw)


def _tracking(what: str, outcome: Outcome, kind: Kind) -> Iterator[Figure]:
    yield Figure(f"{what}: mean error", outcome.error, "%", kind=kind)
    yield Figure(f"{what}: correlation", outcome.correlation, kind=kind)


def _comfort(what: str, outcome: Outcome, free: Outcome, kind: Kind) -> Iterator[Figure]:
    for name, key, unit in (
        ("starts of a unit in an hour", "starts", ""),
        ("mean excess over max", "degree_hours", "°C"),
        ("coldest room", "coldest", "°C"),
        ("warmest room", "warmest", "°C"),
    ):
        yield Figure(f"{what}: {name}", getattr(outcome, key), unit, "no price, modelled", getattr(free, key), kind)


def _largest_reserve(what: str, site: Site, requests: Floats, free: Outcome, first: int) -> Iterator[Figure]:
    """From a first guess in percent, step by step until the verdict turns."""
    average_kw = float(free.loads.mean())

    @cache
    def outcome(percent: int) -> Outcome:
        return model(site, requests, average_kw, average_kw * percent / 100, 0)

    percent = first
    while percent > _STEP and outcome(percent).error >= _HONEST:
        percent -= _STEP
    while percent < 100 and outcome(percent + _STEP).error < _HONEST:
        percent += _STEP
    best = outcome(percent)
    yield Figure(
        f"{what}: largest honest reserve", round(best.reserve_kw), "kW", "average", round(average_kw), "modelled"
    )
    yield from _tracking(f"{what}, at that reserve", best, "modelled")
    yield from _comfort(f"{what}, at that reserve", best, free, "modelled")
    yield Figure(f"{what}, one step more: mean error", outcome(percent + _STEP).error, "%", kind="modelled")


def figures(quick: bool) -> Iterator[Figure]:
    site = building_site()
    free = model(site, np.zeros((1 if quick else 4) * 60 * _TICKS_A_MINUTE), 0, 0, 0)
    average_kw = round(float(free.loads.mean()))
    reserve_kw, requests = average_kw / 5, paper_signal(3 if quick else 9)
    yield Figure("Average load", average_kw, "kW", "all units", _ROOMS * _KW, "modelled")
    modelled = model(site, requests, average_kw, reserve_kw, _RAMP_S)
    yield from _tracking("The paper's requests", modelled, "modelled")
    if quick:
        return
    whole = _emulate(requests, average_kw, reserve_kw)
    yield from _tracking("The paper's requests", whole, "emulated")
    yield from _comfort("The paper's requests", whole, free, "emulated")
    for what, name, first in (("RegD test, 40 min", "reg-d.CSV", 50), ("PJM day", "pjm_day_derived.csv", 55)):
        if path := data_file(f"grid/{name}"):
            yield from _largest_reserve(what, site, read_signal(path).values, free, first)
