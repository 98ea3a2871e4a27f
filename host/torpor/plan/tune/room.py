"""A room as two temperatures, the air's T and the walls' W. Rates are per minute and in °C.

dT/dt = decay × (outdoor − T) + coupling × (W − T) + gains + the unit's power
dW/dt = wall_rate × (T − W)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from torpor.plan.tune.log import DAY, STEP, Activity, Floats, Samples


class Fabric(NamedTuple):
    """How a room loses and stores heat. For a given one, a forecast is linear in everything else."""

    decay: float
    coupling: float = 0.0
    wall_rate: float = 0.0

    def over(self, minutes: float) -> Floats:
        """The matrix that takes T, W and a steady term of dT/dt so far ahead."""
        air = [-self.decay - self.coupling, self.coupling, 1]
        matrix: Floats = expm(minutes * np.array([air, [self.wall_rate, -self.wall_rate, 0], [0, 0, 0]]))
        return matrix

    def unheated(self, samples: Samples, steps: int) -> Floats:
        """For each sample, what the temperatures of `steps` earlier and the weather since then give."""
        of_air, of_walls, _ = self.over(STEP * steps)[0]
        left = _delayed(of_air * samples.indoor + of_walls * self._walls(samples), steps)
        return left if samples.outdoor is None else left + self.response(self.decay * samples.outdoor, steps)

    def response(self, rate: Floats, steps: int) -> Floats:
        """The degrees that a term of dT/dt has added over the last `steps`."""
        return _delayed(np.convolve(rate, _echo(self, steps))[: rate.size], 1)

    def _walls(self, samples: Samples) -> Floats:
        """No log has them, so they follow the air's past, from the mean of its first day."""
        known = np.isfinite(samples.indoor)
        air = np.interp(samples.minutes, samples.minutes[known], samples.indoor[known])
        kept, first = math.exp(-self.wall_rate * STEP), air[: DAY // STEP].mean()
        walls: Floats = first + lfilter([(1 - kept) / 2] * 2, [1, -kept], air - first)
        return walls


@dataclass(frozen=True)
class Room:
    """With no outdoor temperature, that is taken as 0 and `gains` make it up."""

    fabric: Fabric
    gains: tuple[float, ...]  # of the first so many `daily_terms`
    power: Mapping[Activity, float]

    def forecast(self, samples: Samples, steps: int) -> Floats:
        """For each sample, the temperature then as forecast from the one `steps` earlier."""
        heat = self._gain(samples) + sum(rate * samples.duty[name] for name, rate in self.power.items())
        return self.fabric.unheated(samples, steps) + self.fabric.response(heat, steps)

    def drift(self, samples: Samples) -> Floats:
        """The part of dT/dt that depends on neither T, W nor the unit, with what the model misses of the log.

        That is taken as a mean over the hour round each sample, and as 0 in the log's gaps.
        """
        missed = np.nan_to_num(np.roll(samples.indoor - self.forecast(samples, 1), -1)) / self.fabric.over(STEP)[0, 2]
        hour = np.full(60 // STEP, STEP / 60)
        outdoor = 0.0 if samples.outdoor is None else samples.outdoor
        return self.fabric.decay * outdoor + self._gain(samples) + np.convolve(missed, hour, "same")

    def _gain(self, samples: Samples) -> Floats:
        return np.array(self.gains) @ daily_terms(samples.minutes)[: len(self.gains)]


@lru_cache(maxsize=4)
def _echo(fabric: Fabric, steps: int) -> Floats:
    """What is left in the air, after 0, 1, ... further steps, of one step's heat."""
    step, echo = fabric.over(STEP), np.zeros(steps)
    left = step[:2, 2]
    for age in range(steps):
        echo[age], left = left[0], step[:2, :2] @ left
    return echo


def daily_terms(minutes: Floats) -> Floats:
    """Rows of a constant, and the cosine and sine of one and two cycles a day."""
    angle = 2 * np.pi * minutes / DAY
    return np.array([np.ones(minutes.size), *(wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin))])


def _delayed(values: Floats, steps: int) -> Floats:
    return np.concatenate([np.full(steps, np.nan), values])[: values.size]
