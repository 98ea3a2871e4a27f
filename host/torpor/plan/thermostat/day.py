"""A room's coming day as a linear program: the cheapest running that keeps it in its band, and bands to match.

Within this module temperatures are signed as for cooling, so that the unit always lowers them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.optimize import linprog

from torpor.plan.tune import STEP, Fit, Samples
from torpor.plan.tune.log import DAY, Floats, Mode
from torpor_node.apps.timer import COOL, HEAT, OFF, Rule

STEPS = DAY // STEP
_SLOT, _LATE_SLOT, _LATE = 15, 60, 480  # minutes
_READY_STEPS = 30 // STEP  # so long before a setback ends
_NO_LIMIT = 100.0
# What a degree-hour past each end of the band costs, in hours of running at the mean price. The far end's is low,
# since the sun may take a room past it, and the node stops the unit there anyway.
_DISCOMFORT, _OVERSHOOT = 10, 1
_IMPATIENCE = 0.002  # an hour: of two equal plans the later one wins, since more is known by then
_IDLE, _FLAT_OUT = 0.01, 0.99
_NARROWEST = 0.25
_GRAIN = 0.5  # bands move by so many degrees, so that a node seldom needs new ones
_RESERVE = 3  # times the fit's error in an hour
_LATENESS = 0.5  # of the unit's pull between two samples: about what the room gains before a start


class Shift(NamedTuple):
    """A band in °C, between two minutes of the samples' clock."""

    since: int
    until: int
    low: float
    high: float


@dataclass(frozen=True)
class Unit:
    mode: Mode
    least_minutes: float  # of a run or a rest
    sample_minutes: float

    @property
    def sign(self) -> int:
        return COOL if self.mode == "cool" else HEAT


class Step(NamedTuple):
    """What the user wants for one `STEP`, and what running costs then."""

    usual: Rule  # holds where there is no shift
    furthest: Rule  # a plan may run the unit to the far end of this band, or not at all if it is OFF
    price: float = 1.0


class _Slots:
    """The day in spans over which nothing changes. They are longer further ahead."""

    def __init__(self, now: int, sign: int, steps: Sequence[Step]) -> None:
        table = np.array([[*_ends(sign, step.usual), _ends(sign, step.furthest)[0], step.price] for step in steps])
        ahead = STEP * np.arange(len(steps))
        begins = (now + ahead) % np.where(ahead < _LATE, _SLOT, _LATE_SLOT) < STEP
        begins |= np.r_[True, (table[1:] != table[:-1]).any(1)]
        self.first: NDArray[np.intp] = begins.nonzero()[0]
        self.last = np.r_[self.first[1:], len(steps)] - 1
        self.since, self.until = now + STEP * self.first, now + STEP * (self.last + 1)
        self.stop, self.start, furthest, self.price = table[self.first].T
        self.may_run = furthest < _NO_LIMIT
        self.floor = np.minimum(self.stop, furthest)
        self.ceiling = np.array([table[step : step + 2 + _READY_STEPS, 1].min() for step in self.last])
        self.readies = self.ceiling < self.start


def _ends(sign: int, rule: Rule) -> list[float]:
    """Where the unit stops, and where it starts."""
    return [_NO_LIMIT] * 2 if rule.mode == OFF else sorted((sign * rule.low, sign * rule.high))


def plan_day(fit: Fit, samples: Samples, unit: Unit, steps: Sequence[Step]) -> list[Shift]:
    """For up to `STEPS` steps after the last of the samples, which need be only the last few days'."""
    slots = _Slots(round(samples.minutes[-1]), unit.sign, steps)
    pulse = -unit.sign * fit.room.pulse(unit.mode, len(steps))
    near, far = fit.validation.scores[0], fit.validation.scores[-1]
    # The room is taken to need more than its forecast says, by the fit's error for as far ahead.
    doubt = far.model * STEP * (slots.last + 1) / (60 * far.hours_ahead)
    coasting = unit.sign * fit.room.coasting(samples, len(steps))[slots.last] + doubt
    ceiling = slots.ceiling - slots.readies * np.minimum(2 * near.model, (slots.ceiling - slots.floor) / 2)

    # A price is followed along the edge of the band. That takes a unit which is strong enough to make up for a bad
    # forecast, and gentle enough for its shortest run to fit into the band.
    usual_duty = float(np.nanmean(samples.duty[unit.mode]))
    is_strong = (1 - usual_duty) * pulse[: 60 // STEP].sum() > _RESERVE * near.model
    swing = pulse[: max(1, math.ceil(unit.least_minutes / STEP))].sum()
    is_gentle = swing < (slots.start - slots.floor)[slots.may_run].min(initial=_NO_LIMIT)
    if not (np.ptp(slots.price) and is_strong and is_gentle):
        return _joined(slots, unit.sign, _begun_early(slots, *_cheapest(slots, pulse, coasting, ceiling, 1.0)))
    duty, course = _cheapest(slots, pulse, coasting, ceiling, slots.price / np.abs(slots.price).mean())
    width = max(_NARROWEST, swing * min(1.0, 2 * usual_duty))  # so that the room stays in it through the shortest rest
    guard = _LATENESS * pulse[0] * unit.sample_minutes / STEP
    return _joined(slots, unit.sign, _along(slots, duty, course, max(swing, width), width, guard))


def _cheapest(
    slots: _Slots, pulse: Floats, coasting: Floats, ceiling: Floats, prices: Floats | float
) -> tuple[Floats, Floats]:
    """The unit's duty in each slot, and the temperature at each one's end."""
    count, hours = slots.first.size, (slots.until - slots.since) / 60
    effect = np.add.reduceat(toeplitz(pulse, np.zeros(pulse.size))[slots.last], slots.first, axis=1)
    same, none = np.eye(count), np.zeros((count, count))
    result = linprog(
        np.r_[hours * (prices - _IMPATIENCE * hours.cumsum()), hours * _DISCOMFORT, hours * _OVERSHOOT * slots.may_run],
        A_ub=np.block([[-effect, -same, none], [effect, none, -same]]),
        b_ub=np.r_[ceiling - coasting, np.maximum(coasting - slots.floor, 0)],
        bounds=[(0, int(each)) for each in slots.may_run] + [(0, None)] * 2 * count,
        options={"presolve": False},
    )
    duty = result.x[:count] if result.success else np.zeros(count)
    return duty, coasting - effect @ duty


_Bands = Iterator[tuple[np.intp, float, float]]  # a slot, where the unit stops, and where it starts


def _begun_early(slots: _Slots, duty: Floats, course: Floats) -> _Bands:
    """With no price to follow, the band after a setback merely begins sooner."""
    for slot in np.flatnonzero(slots.may_run):
        later = slot + np.flatnonzero(slots.start[slot:] < slots.start[slot])
        prepares = duty[slot] > _IDLE and course[slot] < slots.start[slot] - _NARROWEST
        if later.size and (prepares or slots.readies[slot]):
            stop, start = max(slots.stop[later[0]], slots.floor[slot]), slots.start[later[0]]
            if stop < start:
                yield slot, stop, start - (start - stop) / 8  # so that nobody arrives just as a rest ends


def _along(slots: _Slots, duty: Floats, course: Floats, least: float, width: float, guard: float) -> _Bands:
    """A narrow band that follows the planned course. It starts the unit at least `least` from the floor."""
    aim = course.copy()
    for slot in np.flatnonzero(duty[:-1] > _FLAT_OUT)[::-1]:  # one band serves a whole run
        aim[slot] = min(aim[slot], aim[slot + 1])
    for slot in np.flatnonzero(slots.may_run):
        lowest, highest = slots.floor[slot] + least, slots.ceiling[slot] - guard
        start = lowest + _GRAIN * max(0, round((aim[slot] + width / 2 - lowest) / _GRAIN))
        if duty[slot] < _IDLE or start > highest - _GRAIN:
            start = highest
        if lowest <= start < _NO_LIMIT / 2:
            yield slot, slots.floor[slot] if start == lowest else start - width, start


def _joined(slots: _Slots, sign: int, bands: _Bands) -> list[Shift]:
    shifts: list[Shift] = []
    for slot, *ends in bands:
        since, band = int(slots.since[slot]), sorted(round(float(sign * end), 2) for end in ends)
        if shifts and shifts[-1][1:] == (since, *band):
            since = shifts.pop().since
        shifts.append(Shift(since, int(slots.until[slot]), *band))
    return shifts
