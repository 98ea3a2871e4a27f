"""Moving ONs off the grid, to the moments at which waiting hurts as much as it helps."""

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.thermostat.timeline import Array, Timeline, discomfort

_FEWEST_ROUNDS, _MOST_ROUNDS = 6, 300
_STRETCH_WORK = 30


def slide(timeline: Timeline, on_times: Array, work: float, seconds_left: SecondsLeft) -> Array:
    """Descends by the exact gradient. Each ON stays between the same sources, and apart from the others."""
    from scipy.optimize import Bounds, minimize

    def stop_when_late(_: Array) -> None:
        if seconds_left() <= 0:
            raise StopIteration

    following = np.searchsorted(timeline.times, on_times, side="right")
    first, last = timeline.times[following - 1], np.nextafter(timeline.times[following], 0)
    leeway = np.diff(on_times) / 3
    earliest = np.maximum(first - on_times, np.r_[-np.inf, -leeway])
    latest = np.minimum(last - on_times, np.r_[leeway, np.inf])
    stretches = len(timeline.times) + len(on_times)
    rounds = np.clip(work / _STRETCH_WORK / stretches, _FEWEST_ROUNDS, _MOST_ROUNDS)

    def moved(shifts: Array) -> Array:
        return np.clip(on_times + shifts, first, last)

    found = minimize(
        lambda shifts: _discomfort_and_slopes(timeline, moved(shifts)),
        np.zeros(len(on_times)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(earliest, latest),
        callback=stop_when_late,
        options={"maxfun": int(rounds), "maxcor": 5, "ftol": 1e-13, "gtol": 1e-9},
    )
    return min(on_times, moved(found.x), key=timeline.degree_minutes)


def _discomfort_and_slopes(timeline: Timeline, on_times: Array) -> tuple[float, Array]:
    """A later ON prolongs the excess before it, but leaves the room cooler whenever it is next above max."""
    room = timeline.room
    begins, minutes, start = timeline.stretches(on_times)
    end = timeline.drift(start, minutes)
    cycle = np.searchsorted(on_times, begins, side="right")
    ons = np.r_[0.0, on_times]
    # The share of an ON's effect that decays while the room is above max, stretch by stretch.
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (np.maximum(end, 0) - np.maximum(start, 0)) / (room.pull - start)
    share = np.where(np.minimum(start, end) > 0, -np.expm1(-room.rate * minutes), np.nan_to_num(share))
    felt_effect = np.bincount(cycle, share * np.exp(-room.rate * (begins - ons[cycle])), len(ons))
    removed = timeline.uncooled(on_times) - room.cooled
    still_removed = np.r_[0.0, removed[:-1]] * np.exp(-room.rate * np.diff(ons))
    before = removed + room.cooled - still_removed
    slopes = np.maximum(before, 0) - (room.outdoor - room.min) * felt_effect[1:]
    return float(discomfort(room, start, minutes).sum()), slopes
