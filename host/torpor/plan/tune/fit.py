"""Fitting dT/dt = decay × (outdoor − T) + heat gains + the unit's power, and testing the fit.

The fit minimises the error of forecasts an hour ahead. Errors one sample ahead would mostly measure the
sensor's noise and lag. For a given decay such a forecast is linear in the other terms.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from torpor.errors import InputError
from torpor.plan.tune.log import DAY, STEP, Activity, Floats, Samples

MIN_HOURS = 36
DECAY_RANGE = (1e-5, 0.2)
_HOUR = 60 // STEP
_STEPS_A_DAY = DAY // STEP
_MIN_FORECASTS = 3 * _HOUR
_DAYS_FOR_DAILY_GAINS = 2


@dataclass(frozen=True)
class Room:
    """Rates are per minute and in °C. With no outdoor temperature, that is taken as 0 and `gains` make it up."""

    decay: float
    # A constant, then optionally the cosine and sine of one and two cycles a day.
    gains: tuple[float, ...]
    power: Mapping[Activity, float]

    def drift(self, samples: Samples) -> Floats:
        """The part of dT/dt that depends on neither T nor the unit."""
        outdoor = 0.0 if samples.outdoor is None else samples.outdoor
        return self.decay * outdoor + _daily_terms(samples.minutes)[:, : len(self.gains)] @ self.gains

    def forecast(self, samples: Samples, steps: int) -> Floats:
        """For each sample, the temperature then as forecast from the one `steps` earlier."""
        push = self.drift(samples) + sum(rate * samples.duty[name] for name, rate in self.power.items())
        return _left(samples.indoor, self.decay, steps) + _response(push, self.decay, steps)


@dataclass(frozen=True)
class Score:
    """Root mean square errors in °C on the held-back days."""

    hours_ahead: int
    model: float
    no_change: float
    usual_temperature: float

    @property
    def beats_naive(self) -> bool:
        return self.model < min(self.no_change, self.usual_temperature)


@dataclass(frozen=True)
class Validation:
    first_sample: int
    days: int
    scores: tuple[Score, ...]
    hour_ahead: Floats


def fit_room(samples: Samples, end: int | None = None) -> Room:
    """From the samples before `end`."""
    rows = _forecastable(samples, _HOUR)[:end].nonzero()[0]
    if rows.size < _MIN_FORECASTS:
        raise InputError("log", "has too few unbroken hours to fit a room to")
    gains = _daily_terms(samples.minutes)
    if rows.size < _DAYS_FOR_DAILY_GAINS * _STEPS_A_DAY:
        gains = gains[:, :1]
    inputs = [*gains.T, *samples.duty.values()]

    def solve(decay: float) -> tuple[float, list[float]]:
        rest = samples.indoor - _left(samples.indoor, decay, _HOUR)
        if samples.outdoor is not None:
            rest -= _response(decay * samples.outdoor, decay, _HOUR)
        design = np.column_stack([_response(values, decay, _HOUR)[rows] for values in inputs])
        rates = np.linalg.lstsq(design, rest[rows])[0]
        return float(np.mean((design @ rates - rest[rows]) ** 2)), rates.tolist()

    search = minimize_scalar(lambda log: solve(math.exp(log))[0], bounds=np.log(DECAY_RANGE))
    decay = math.exp(search.x)
    rates = solve(decay)[1]
    count = gains.shape[1]
    return Room(decay, tuple(rates[:count]), dict(zip(samples.duty, rates[count:], strict=True)))


def validate(samples: Samples) -> Validation:
    """Fit to the first days only, and forecast the last quarter of them."""
    known = samples.complete.nonzero()[0]
    if known.size < MIN_HOURS * _HOUR:
        raise InputError(
            "log",
            f"holds {known.size / _HOUR:.1f} usable hours; fitting a room and holding back a day"
            f" takes at least {MIN_HOURS}",
        )
    days = max(1, round(known.size / _STEPS_A_DAY / 4))
    first = int(known[-days * _STEPS_A_DAY])
    room = fit_room(samples, first)
    usual = np.nanmean(samples.indoor[:first])
    scores = []
    for hours in (1, 6):
        steps = hours * _HOUR
        rows = first + steps + _forecastable(samples, steps)[first + steps :].nonzero()[0]
        if rows.size >= _MIN_FORECASTS:
            guesses = room.forecast(samples, steps)[rows], samples.indoor[rows - steps], usual
            errors = (math.sqrt(np.mean((guess - samples.indoor[rows]) ** 2)) for guess in guesses)
            scores.append(Score(hours, *errors))
    if not scores:
        raise InputError("log", "has too few unbroken hours in its last days to test a fit on")
    return Validation(first, days, tuple(scores), room.forecast(samples, _HOUR))


def unexplained(room: Room, samples: Samples) -> Floats:
    """The dT/dt that the room misses, as a mean over the hour round each sample; 0 in the log's gaps."""
    missed = np.nan_to_num(np.roll(samples.indoor - room.forecast(samples, 1), -1))
    return np.convolve(missed, np.ones(_HOUR) / _HOUR, "same") * room.decay / -math.expm1(-room.decay * STEP)


def _daily_terms(minutes: Floats) -> Floats:
    angle = 2 * np.pi * minutes / DAY
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(minutes.size), *waves])


def _delayed(values: Floats, steps: int) -> Floats:
    return np.concatenate([np.full(steps, np.nan), values])[: values.size]


def _left(indoor: Floats, decay: float, steps: int) -> Floats:
    """What is left of the temperature of `steps` ago."""
    return _delayed(indoor, steps) * math.exp(-decay * STEP * steps)


def _response(rate: Floats, decay: float, steps: int) -> Floats:
    """The degrees that a term of dT/dt has added over the last `steps`."""
    weights = np.exp(-decay * STEP * np.arange(steps)) * -math.expm1(-decay * STEP) / decay
    return _delayed(np.convolve(rate, weights)[: rate.size], 1)


def _forecastable(samples: Samples, steps: int) -> NDArray[np.bool_]:
    """The samples that end `steps` without a gap."""
    return np.convolve(samples.complete, np.ones(steps + 1))[: samples.minutes.size] > steps
