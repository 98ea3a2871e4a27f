"""The online timer at work in a fitted room, through the log's own weather and heat gains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torpor.plan.tune.log import DAY, STEP, Activity, Floats, Mode, Samples
from torpor.plan.tune.room import Room
from torpor_node.apps.timer import OFF, Rule, Timer

_MIN_ON_AND_OFF = 5  # minutes


@dataclass(frozen=True)
class Band:
    """In °C."""

    mode: Mode
    low: float
    high: float

    @property
    def sign(self) -> int:
        """Heating is cooling with every temperature negated."""
        return 1 if self.mode == "cool" else -1

    @property
    def limit(self) -> float:
        """Discomfort starts above this signed temperature."""
        return max(self.sign * self.low, self.sign * self.high)

    @property
    def target(self) -> float:
        """The unit stops at this signed temperature."""
        return min(self.sign * self.low, self.sign * self.high)


@dataclass(frozen=True)
class Usage:
    """Means for a day. Discomfort is in degree-minutes past the band."""

    starts: float
    discomfort: float
    run_hours: float | None


def as_logged(samples: Samples, duty: Floats, band: Band) -> Usage:
    duty, indoor = duty[samples.complete], samples.indoor[samples.complete]
    discomfort = np.maximum(band.sign * indoor - band.limit, 0).mean() * DAY
    return Usage(_starts(duty) * DAY / (STEP * duty.size), float(discomfort), float(duty.mean() * 24))


def _starts(duty: Floats) -> int:
    return int(np.count_nonzero((duty[1:] > 0) & (duty[:-1] == 0)))


class Twin:
    """A fitted room that lives through its log again, a minute at a time, with other runs of the unit.

    `drift` is the room's own, for each `STEP`: the log's weather, and the heat that the fit left unexplained.
    """

    def __init__(self, room: Room, drift: Floats, temperature: float) -> None:
        self._room = room
        self._to_air, self._to_walls, _ = room.fabric.over(1).tolist()
        self._kept = math.exp(-1 / room.draught_minutes)
        self._drift: list[float] = np.repeat(drift, STEP).tolist()
        self.minutes = len(self._drift)
        self.minute = 0
        self.air = temperature
        self.walls = temperature
        self._draught = 0.0

    @property
    def temperature(self) -> float:
        """At the sensor."""
        return self.air + self._draught

    def step(self, running: Activity | None) -> float:
        """The temperature a minute later."""
        rate = self._drift[self.minute]
        self.minute += 1
        self._draught *= self._kept
        if running:
            rate += self._room.power[running]
            self._draught += (1 - self._kept) * self._room.draught.get(running, 0.0)
        air = self.air
        self.air = self._to_air[0] * air + self._to_air[1] * self.walls + self._to_air[2] * rate
        self.walls = self._to_walls[0] * air + self._to_walls[1] * self.walls + self._to_walls[2] * rate
        return self.air + self._draught


class Switch:
    """The firmware's timer and a relay's minimum times, given a sample a minute."""

    def __init__(self, min_on: float = _MIN_ON_AND_OFF, min_off: float = _MIN_ON_AND_OFF) -> None:
        self.on = False
        self.starts = 0
        self._least = (min_off, min_on)
        self._timer = Timer()
        self._free_at = 0.0

    def sample(self, minute: int, temperature: float, rule: Rule) -> bool:
        """Whether the unit runs from now on."""
        self._timer.sample(60_000 * minute, temperature, rule)
        if self._timer.calling != self.on and minute >= self._free_at:
            self.on = not self.on
            self.starts += self.on
            self._free_at = minute + self._least[self.on]
        return self.on


def replay(room: Room, samples: Samples, band: Band, unit: Activity | None, eta: float, learns: bool = False) -> Usage:
    """With no `unit`, a start takes the room to its target at once, as in the paper."""
    rule = Rule(band.sign, band.low, band.high, eta / (1 - eta), learns)
    twin, switch = Twin(room, room.drift(samples)[samples.complete], (band.low + band.high) / 2), Switch()
    twin.air = target = band.sign * band.target
    run_minutes, discomfort = 0, 0.0
    for minute in range(twin.minutes):
        run_minutes += switch.on
        temperature = twin.step(unit if switch.on else None)
        if unit is None and switch.on:
            twin.air = temperature = target
        discomfort += max(0.0, rule.excess(temperature))
        switch.sample(minute, temperature, rule)
    days = twin.minutes / DAY
    return Usage(switch.starts / days, discomfort / days, None if unit is None else run_minutes / 60 / days)


class Account(NamedTuple):
    bill: float
    starts: int
    degree_hours: float


def against_hysteresis(
    room: Room,
    samples: Samples,
    unit: Mode,
    rules: Sequence[Rule],
    prices: Sequence[float],
    min_on: float,
    min_off: float,
) -> tuple[Account, Account]:
    """The log, and its twin under plain hysteresis. Each complete sample has a rule and a price. Times are seconds."""

    def account(indoor: Sequence[float], duty: Floats, starts: int) -> Account:
        excess = (rule.excess(each) for rule, each in zip(rules, indoor, strict=True) if rule.mode != OFF)
        return Account(float(duty @ np.array(prices)), starts, sum(max(0.0, each) for each in excess) * STEP / 60)

    indoor, duty = samples.indoor[samples.complete], samples.duty[unit][samples.complete]
    twin, switch = Twin(room, room.drift(samples)[samples.complete], indoor[0]), Switch(min_on / 60, min_off / 60)
    twin.walls = room.fabric.walls(samples)[0]
    plain = [Rule(rule.mode, rule.low, rule.high, 0) for rule in rules]
    minutes = []
    for minute in range(twin.minutes):
        minutes.append((twin.temperature, switch.sample(minute, twin.temperature, plain[minute // STEP])))
        twin.step(unit if switch.on else None)
    temperatures, on = np.array(minutes).T
    modelled = account(temperatures[::STEP].tolist(), on.reshape(-1, STEP).mean(1), switch.starts)
    return account(indoor.tolist(), duty, _starts(duty)), modelled
