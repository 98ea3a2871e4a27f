"""From a log to a room, the quality of its fit, and starts against discomfort over eta."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from torpor.errors import InputError
from torpor.plan.tune.fit import DECAY_RANGE, Fit, learn_room
from torpor.plan.tune.log import Activity, Log, Mode, Samples
from torpor.plan.tune.replay import Band, Usage, as_logged, replay
from torpor.plan.tune.room import Room

ETAS = (0.0, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99)
MAX_ETAS = 20
_MIN_BAND = 0.5
_SPARE_DISCOMFORT = 60  # degree-minutes a day
_ABOUT = 1.03


@dataclass(frozen=True)
class Tuning(Fit):
    band: Band
    # °C a minute while the unit runs, or None if the log does not show it.
    power: float | None
    by_eta: Mapping[float, Usage]
    logged: Usage | None
    warnings: tuple[str, ...]
    learning: Mapping[float, Usage]  # as `by_eta`, which is of the paper's rule

    @property
    def best_eta(self) -> float | None:
        """For the learning rule: the lowest that has about the fewest starts within a budget of discomfort."""
        usages = {eta: usage for eta, usage in self.learning.items() if eta and usage.starts}
        if not usages or not self.trusted:
            return None
        budget = min(usage.discomfort for usage in usages.values()) + _SPARE_DISCOMFORT
        starts = {eta: usage.starts for eta, usage in usages.items() if usage.discomfort <= budget}
        return min(eta for eta in starts if starts[eta] <= _ABOUT * min(starts.values()))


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
    fit = learn_room(log)
    samples = fit.samples
    room = fit.room
    mode = mode or _busiest_mode(samples, room)
    band = _band(samples, mode or "cool", low, high)
    activity = _activity(samples, band.mode)
    unit = activity if activity in room.power and room.pull(activity) * band.sign < 0 else None
    power = room.power[unit] if unit else None
    by_eta = {eta: replay(room, samples, band, unit, eta) for eta in sorted({0.0, *etas})}
    hysteresis = by_eta[0] if 0 in etas else by_eta.pop(0)
    learning = {eta: replay(room, samples, band, unit, eta, learns=True) if eta else hysteresis for eta in by_eta}
    logged = as_logged(samples, samples.duty[activity], band) if activity in samples.duty else None

    warnings = _doubts(fit)
    if mode is None:
        warnings.append("Cooling is assumed; give --mode heat for a heated room.")
    if power is None:
        cause = f"when the unit {band.mode}s" if logged is None else f"that running the unit {band.mode}s the room"
        warnings.append(
            f"The log does not show {cause}. The unit is taken to act at once, and whatever it did during"
            " the log counts as the room's own behaviour, so the starts are rough."
        )
    if not (starts := hysteresis.starts):
        warnings.append("The modelled room never leaves this band, so no eta starts the unit; try --min and --max.")
    elif power and logged and not logged.starts / 2 <= starts <= logged.starts * 2:
        warnings.append(
            f"The log has {logged.starts:.1f} starts a day, and hysteresis in the model {starts:.1f}. The log's"
            " band was another, or the air at its sensor moves faster than the room as a whole."
        )
    return Tuning(samples, room, fit.validation, band, power, by_eta, logged, tuple(warnings), learning)


def _busiest_mode(samples: Samples, room: Room) -> Mode | None:
    if not samples.duty:
        return None
    activity = max(samples.duty, key=lambda name: np.nansum(samples.duty[name]))
    if activity == "run":
        return "heat" if room.pull(activity) > 0 else "cool"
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


def _doubts(fit: Fit) -> list[str]:
    doubts = []
    if lost := [f"{score.hours_ahead} h" for score in fit.validation.scores if not score.beats_naive]:
        doubts.append(
            f"The model does not beat a naive guess {' or '.join(lost)} ahead. Trust the trend over eta"
            " more than its figures."
        )
    if not DECAY_RANGE[0] * 1.05 < fit.room.fabric.decay < DECAY_RANGE[1] / 1.05:
        doubts.append("The decay ended at a limit of its search: this log does not determine it.")
    if fit.samples.outdoor is None:
        doubts.append("There is no outdoor temperature, so every day is taken to have the same; see --weather.")
    return doubts
