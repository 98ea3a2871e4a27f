"""Fitting a room to a log, and testing the fit.

The fit minimises the error of forecasts hours ahead. Errors one sample ahead would mostly measure the sensor's
noise and lag.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from torpor.errors import InputError
from torpor.plan.tune.log import DAY, STEP, Floats, Samples
from torpor.plan.tune.room import Fabric, Room, daily_terms

MIN_HOURS = 36
DECAY_RANGE = (1e-5, 0.2)
_LEAST = Fabric(DECAY_RANGE[0], 0, 2 / DAY)  # slower walls cannot be told from the daily gains
_USUAL = Fabric(0.002, 0.01, 0.003)
_MOST = Fabric(DECAY_RANGE[1], 0.2, 1 / 30)
_HOURS_AHEAD = (1, 6)
_HOUR = 60 // STEP
_STEPS_A_DAY = DAY // STEP
_MIN_FORECASTS = 3 * _HOUR
_DAYS_FOR_DAILY_GAINS = 2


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
    # Only the unit's known runs tell the walls from the air. Without them, decay is all that a log can show.
    unknowns, hours_ahead = (len(_USUAL), _HOURS_AHEAD) if samples.duty else (1, _HOURS_AHEAD[:1])
    ends = {hours * _HOUR: _forecastable(samples, hours * _HOUR)[:end].nonzero()[0] for hours in hours_ahead}
    if ends[_HOUR].size < _MIN_FORECASTS:
        raise InputError("log", "has too few unbroken hours to fit a room to")
    gains = daily_terms(samples.minutes)
    if ends[_HOUR].size < _DAYS_FOR_DAILY_GAINS * _STEPS_A_DAY:
        gains = gains[:1]
    inputs = [*gains, *samples.duty.values()]

    def solve(fabric: Fabric) -> tuple[Floats, list[float]]:
        rest = np.hstack([(samples.indoor - fabric.unheated(samples, steps))[rows] for steps, rows in ends.items()])
        design = np.hstack([[fabric.response(each, steps)[rows] for each in inputs] for steps, rows in ends.items()]).T
        rates = np.linalg.lstsq(design, rest)[0]
        return design @ rates - rest, rates.tolist()

    usual, bounds = _USUAL[:unknowns], (_LEAST[:unknowns], _MOST[:unknowns])
    search = least_squares(lambda x: solve(Fabric(*x))[0], usual, bounds=bounds, x_scale=usual, ftol=1e-5, xtol=1e-3)
    fabric = Fabric(*search.x.tolist())
    rates = solve(fabric)[1]
    return Room(fabric, tuple(rates[: len(gains)]), dict(zip(samples.duty, rates[len(gains) :], strict=True)))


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
    for hours in _HOURS_AHEAD:
        steps = hours * _HOUR
        rows = first + steps + _forecastable(samples, steps)[first + steps :].nonzero()[0]
        if rows.size >= _MIN_FORECASTS:
            guesses = room.forecast(samples, steps)[rows], samples.indoor[rows - steps], usual
            errors = (math.sqrt(np.mean((guess - samples.indoor[rows]) ** 2)) for guess in guesses)
            scores.append(Score(hours, *errors))
    if not scores:
        raise InputError("log", "has too few unbroken hours in its last days to test a fit on")
    return Validation(first, days, tuple(scores), room.forecast(samples, _HOUR))


def _forecastable(samples: Samples, steps: int) -> NDArray[np.bool_]:
    """The samples that end `steps` without a gap."""
    return np.convolve(samples.complete, np.ones(steps + 1))[: samples.minutes.size] > steps
