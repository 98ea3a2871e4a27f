"""From a log to a room, the quality of its fit, and starts against discomfort over eta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from torpor.errors import InputError
from torpor.plan.tune.fit import DECAY_RANGE, Validation, fit_room, validate
from torpor.plan.tune.log import DAY, Activity, Log, Mode, Samples, resample
from torpor.plan.tune.replay import Band, Replay, Usage, as_logged
from torpor.plan.tune.room import Room

ETAS = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
MAX_DAYS = 400
MAX_ETAS = 20
_MIN_BAND = 0.5


@dataclass(frozen=True)
class Tuning:
    samples: Samples
    room: Room
    validation: Validation
    band: Band
    # °C a minute while the unit runs, or None if the log does not show it.
    power: float | None
    by_eta: Mapping[float, Usage]
    logged: Usage | None
    warnings: tuple[str, ...]


def tune(
    log: Log,
    *,
    mode: Mode | None = None,
    low: float | None = None,
    high: float | None = None,
    etas: Sequence[float] = ETAS,
) -> Tuning:
    """The mode and the band from `low` to `high` °C are by default what the log shows."""
    if not 0 < len(etas) <= MAX_ETAS or not all(0 <= eta < 1 for eta in etas):
        raise InputError("--eta", f"give 1 to {MAX_ETAS} values, each at least 0 and under 1")
    if not log.indoor.minutes.size or np.ptp(log.indoor.minutes) > MAX_DAYS * DAY:
        raise InputError("log", f"must hold readings, over at most {MAX_DAYS} days")
    samples = resample(log)
    validation = validate(samples)
    if np.nanmax(samples.indoor) == np.nanmin(samples.indoor):
        raise InputError("log", "the temperature never changes; is the sensor stuck?")
    room = fit_room(samples)
    mode = mode or _busiest_mode(samples, room)
    band = _band(samples, mode or "cool", low, high)
    activity = _activity(samples, band.mode)
    rate = room.power.get(activity, 0.0)
    power = rate if rate * band.sign < 0 else None
    replay = Replay(room, samples, band, power)
    logged = as_logged(samples, samples.duty[activity], band) if activity in samples.duty else None

    warnings = _doubts(samples, room, validation)
    if mode is None:
        warnings.append("Cooling is assumed; give --mode heat for a heated room.")
    if power is None:
        cause = f"when the unit {band.mode}s" if logged is None else f"that running the unit {band.mode}s the room"
        warnings.append(
            f"The log does not show {cause}. The unit is taken to act at once, and whatever it did during"
            " the log counts as the room's own behaviour, so the starts are rough."
        )
    if not (starts := replay.usage(0).starts):
        warnings.append("The modelled room never leaves this band, so no eta starts the unit; try --min and --max.")
    elif power and logged and not logged.starts / 2 <= starts <= logged.starts * 2:
        warnings.append(
            f"The log has {logged.starts:.1f} starts a day, and hysteresis in the model {starts:.1f}. The log's"
            " band was another, or the air at its sensor moves faster than the room as a whole."
        )
    by_eta = {eta: replay.usage(eta) for eta in sorted(etas)}
    return Tuning(samples, room, validation, band, power, by_eta, logged, tuple(warnings))


def _busiest_mode(samples: Samples, room: Room) -> Mode | None:
    if not samples.duty:
        return None
    activity = max(samples.duty, key=lambda name: np.nansum(samples.duty[name]))
    if activity == "run":
        return "heat" if room.power[activity] > 0 else "cool"
    return activity


def _band(samples: Samples, mode: Mode, low: float | None, high: float | None) -> Band:
    """What is not given comes from the room's usual temperature and its usual swing."""
    width = round(max(_swing(samples, _activity(samples, mode)), _MIN_BAND), 1)
    if low is None:
        low = round(float(np.nanmedian(samples.indoor)) - width / 2, 1) if high is None else high - width
    if high is None:
        high = round(low + width, 6)
    if not low < high:
        raise InputError("--min", f"{low:g} °C must be under --max, {high:g} °C")
    return Band(mode, low, high)


def _activity(samples: Samples, mode: Mode) -> Activity:
    return mode if mode in samples.duty else "run"


def _swing(samples: Samples, activity: Activity) -> float:
    """How far a typical run moves the temperature, or with no runs, the range of half of the readings."""
    running = samples.duty.get(activity, np.zeros(samples.indoor.size))[samples.complete] > 0
    edges = np.flatnonzero(np.diff(running, prepend=False, append=False)).reshape(-1, 2)
    if not edges.size:
        return float(np.ptp(np.nanpercentile(samples.indoor, [25, 75])))
    indoor = samples.indoor[samples.complete]
    return float(np.median([np.ptp(indoor[start : stop + 1]) for start, stop in edges]))


def _doubts(samples: Samples, room: Room, validation: Validation) -> list[str]:
    doubts = []
    if lost := [f"{score.hours_ahead} h" for score in validation.scores if not score.beats_naive]:
        doubts.append(
            f"The model does not beat a naive guess {' or '.join(lost)} ahead. Trust the trend over eta"
            " more than its figures."
        )
    if not DECAY_RANGE[0] * 1.05 < room.fabric.decay < DECAY_RANGE[1] / 1.05:
        doubts.append("The decay ended at a limit of its search: this log does not determine it.")
    if samples.outdoor is None:
        doubts.append("There is no outdoor temperature, so every day is taken to have the same; see --weather.")
    return doubts
