"""Fitting a room to a log, and testing the fit.

The fit minimises the error of forecasts half an hour ahead. One sample ahead, that would mostly measure the sensor's
noise and lag. Hours ahead, a thermostat has undone whatever happened, so the room would seem to hold itself steady.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from torpor.errors import InputError
from torpor.plan.tune.log import DAY, STEP, Activity, Floats, Log, Samples, resample
from torpor.plan.tune.room import Fabric, Room, daily_terms, recent_running

MIN_HOURS = 36
MAX_DAYS = 400
DECAY_RANGE = (1e-5, 0.2)
# The fabric's three rates, and the draught's minutes.
_LEAST = (DECAY_RANGE[0], 0, 2 / DAY, STEP)  # slower walls cannot be told from the daily gains
_USUAL = (0.002, 0.01, 0.003, 20.0)
_MOST = (DECAY_RANGE[1], 0.2, 1 / 30, 60.0)
_DECAY_PRIOR = 0.03
_DRAUGHT_PRIOR = 1.5
_PERSISTENCE_PRIOR = 5.0
_USUAL_PERSISTENCE = np.array([0, 0.2, 0.7])
_MARGIN = 0.9
_HOURS_AHEAD = (1, 6)
_HOUR = 60 // STEP
_STEPS_A_DAY = DAY // STEP
_MIN_FORECASTS = 3 * _HOUR
_DAYS_FOR_DAILY_GAINS = 2

_Ends = dict[int, NDArray[np.intp]]  # by the steps of a forecast, the samples at which one ends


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

    def beats(self, error: float) -> bool:
        """A narrow win in a few days may be luck."""
        return self.model < _MARGIN * error


@dataclass(frozen=True)
class Validation:
    first_sample: int
    days: int
    scores: tuple[Score, ...]
    hour_ahead: Floats
    room: Room  # fitted to the samples before the first


@dataclass(frozen=True)
class Fit:
    """A room fitted to all of the samples, and how one fitted to the earlier of them did on the rest."""

    samples: Samples
    room: Room
    validation: Validation

    @property
    def trusted(self) -> bool:
        """Whether to draw advice from it."""
        return all(score.beats(score.no_change) for score in self.validation.scores)


def learn_room(log: Log) -> Fit:
    """Raises `InputError` if the log is too short or too dull."""
    if not log.indoor.minutes.size or np.ptp(log.indoor.minutes) > MAX_DAYS * DAY:
        raise InputError("log", f"must hold readings, over at most {MAX_DAYS} days")
    samples = resample(log)
    validation = validate(samples)
    if np.nanmax(samples.indoor) == np.nanmin(samples.indoor):
        raise InputError("log", "the temperature never changes; is the sensor stuck?")
    return Fit(samples, fit_room(samples), validation)


def fit_room(samples: Samples) -> Room:
    # Only the unit's known runs tell the walls from the air. Without them, decay is all that a log can show.
    unknowns = len(_USUAL) if samples.duty else 1
    hours_ahead = _HOURS_AHEAD if samples.duty else _HOURS_AHEAD[:1]
    ends = {hours * _HOUR: _forecastable(samples, hours * _HOUR).nonzero()[0] for hours in hours_ahead}
    steps = _HOUR // 2 if samples.duty else _HOUR
    if ends[_HOUR].size < _MIN_FORECASTS:
        raise InputError("log", "has too few unbroken hours to fit a room to")
    is_long = ends[_HOUR].size >= _DAYS_FOR_DAILY_GAINS * _STEPS_A_DAY
    gains = daily_terms(samples.minutes)[: None if is_long else 1]
    usual = _USUAL[:unknowns]
    bounds = (_LEAST[:unknowns], _MOST[:unknowns])
    search = least_squares(
        lambda guess: _solve(guess, samples, gains, steps)[0], usual, bounds=bounds, x_scale=usual, ftol=1e-5, xtol=1e-4
    )
    room = _solve(search.x, samples, gains, steps)[1]
    return _with_persistence(room, samples, ends) if is_long else room


def _solve(guess: Floats, samples: Samples, gains: Floats, steps: int) -> tuple[Floats, Room]:
    """The best room with the guessed fabric and draught's minutes, in which all else is linear, and its errors."""
    fabric = Fabric(*guess[:3].tolist())
    draught_minutes = float(guess[-1]) if samples.duty else _USUAL[-1]
    running = [recent_running(duty, draught_minutes) for duty in samples.duty.values()]

    def terms(steps: int) -> list[Floats]:
        """What is to be explained, and then what each unknown explains."""
        heats = [fabric.response(each, steps) for each in (*gains, *samples.duty.values())]
        draughts = [each - fabric.unheated(replace(samples, indoor=each, outdoor=None), steps) for each in running]
        return [samples.indoor - fabric.unheated(samples, steps), *heats, *draughts]

    # A thermostat runs less while the sun heats the room. Unless that heat is allowed for, the unit looks weak.
    single = np.where(_forecastable(samples, 1), terms(1), np.nan)
    pairs = zip(terms(steps), single, strict=True)
    beyond = [term - _USUAL_PERSISTENCE @ fabric.carried_over(errors, steps) for term, errors in pairs]
    stacked = np.array(beyond)[:, _forecastable(samples, steps)] * _HOUR / steps
    # A draught can stand in for the walls, so it has to earn its place.
    prior = _DRAUGHT_PRIOR * np.eye(len(stacked))[len(stacked) - len(running) :]
    rest, design = np.hsplit(np.vstack([stacked.T, prior]), [1])
    solution = np.linalg.lstsq(design, rest[:, 0])[0]
    daily, power, draught = np.split(solution, [len(gains), len(gains) + len(running)])

    def by_unit(values: Floats) -> dict[Activity, float]:
        return dict(zip(samples.duty, values.tolist(), strict=True))

    # A steady room says little of its decay, and a plan must not conclude that it loses no heat.
    unlikeliness = math.sqrt(1 + _DECAY_PRIOR * min(math.log(fabric.decay / _USUAL[0]), 0) ** 2)
    room = Room(fabric, tuple(daily.tolist()), by_unit(power), by_unit(draught), draught_minutes)
    return (design @ solution - rest[:, 0]) * unlikeliness, room


def _with_persistence(room: Room, samples: Samples, ends: _Ends) -> Room:
    """How much of the heat that the model missed goes on, as when the sun is out or the house is full."""
    design = _stacked(ends, lambda steps: list(room.fabric.carried_over(room.errors(samples, 1), steps)))
    (rest,) = _stacked(ends, lambda steps: [room.errors(samples, steps)])
    shares = np.linalg.solve(design @ design.T + _PERSISTENCE_PRIOR * np.eye(len(design)), design @ rest)
    return replace(room, persistence=tuple(shares.tolist()))


def _stacked(ends: _Ends, terms: Callable[[int], list[Floats]]) -> Floats:
    """Each term's values at the ends of all forecasts. Errors grow with the root of the time, and weigh less for it."""
    return np.hstack([np.array(terms(steps))[:, rows] * math.sqrt(_HOUR / steps) for steps, rows in ends.items()])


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
    room = fit_room(samples.before(first))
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
    return Validation(first, days, tuple(scores), room.forecast(samples, _HOUR), room)


def _forecastable(samples: Samples, steps: int) -> NDArray[np.bool_]:
    """The samples that end `steps` without a gap."""
    return np.convolve(samples.complete, np.ones(steps + 1))[: samples.minutes.size] > steps
