"""The room's course under any ON times, in closed form. Temperatures here are excesses over max.

The model is linear, so the room is always its uncooled course less what the last ON took away, decayed.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from torpor.plan.thermostat.problem import Room, ThermostatProblem

Array = NDArray[np.float64]


def discomfort(room: Room, start: Array, minutes: Array) -> Array:
    """The degree-minutes above max over stretches with no source, from the excess at the start of each."""
    settled = -np.expm1(-room.rate * minutes)
    lasting = settled / room.rate
    total = start * lasting + room.pull * (minutes - lasting)
    if room.pull:
        ends_warm = start * (1 - settled) > -room.pull * settled
        crossing = np.flatnonzero((start > 0) != ends_warm)
        before = start.take(crossing)
        until_max = (before + room.pull * np.log1p(before / -room.pull)) / room.rate
        total.put(crossing, until_max if room.pull < 0 else total.take(crossing) - until_max)
    return np.maximum(total, 0, out=total)


class Timeline:
    """`times` holds the start, each moment with a source, and the horizon; `rises` what arrives at each."""

    def __init__(self, problem: ThermostatProblem) -> None:
        self.room = room = problem.room
        self.horizon = problem.horizon
        times, rises = np.array(problem.times, dtype=float), np.array(problem.rises, dtype=float)
        inside = times < problem.horizon
        self.times, moment = np.unique(np.r_[0.0, times[inside], problem.horizon], return_inverse=True)
        self.rises = np.bincount(moment, np.r_[0.0, rises[inside], 0.0])
        excess, uncooled = room.cooled, []
        for minutes, rise in zip(np.diff(self.times, prepend=0).tolist(), self.rises.tolist(), strict=True):
            excess += (excess - room.pull) * math.expm1(-room.rate * minutes) + rise
            uncooled.append(excess)
        self._uncooled = np.array(uncooled)

    def uncooled(self, at: Array) -> Array:
        """The excess of a room that is never cooled, after any source at that moment."""
        source = np.searchsorted(self.times, at, side="right") - 1
        return self.drift(self._uncooled[source], at - self.times[source])

    def drift(self, excess: Array, minutes: Array) -> Array:
        return excess + (excess - self.room.pull) * np.expm1(-self.room.rate * minutes)

    def excess(self, on_times: ArrayLike, at: Array) -> Array:
        """The excess at these moments, after any source and then any ON. `on_times` are in order."""
        ons = np.r_[0.0, on_times]
        removed = self.uncooled(ons) - self.room.cooled
        removed[0] = 0
        last = np.searchsorted(ons, at, side="right") - 1
        excess = self.uncooled(at) - removed[last] * np.exp(-self.room.rate * (at - ons[last]))
        return np.asarray(excess)

    def stretches(self, on_times: ArrayLike) -> tuple[Array, Array, Array]:
        """The start, the length and the first excess of each stretch between sources and ONs."""
        marks = np.sort(np.r_[self.times, on_times], kind="stable")
        return marks[:-1], np.diff(marks), self.excess(on_times, marks[:-1])

    def degree_minutes(self, on_times: ArrayLike) -> float:
        _, minutes, start = self.stretches(on_times)
        return float(discomfort(self.room, start, minutes).sum())
