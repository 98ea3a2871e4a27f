"""Moving ONs off the grid, to the moments at which waiting hurts as much as it helps."""

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.thermostat.timeline import Array, Timeline, discomfort

_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 300
_STRETCH_WORK = 10
_SETTLED_MINUTES = 1e-9


def slide(timeline: Timeline, on_times: Array, work: float, seconds_left: SecondsLeft) -> Array:
    """Descends by the exact gradient. Each ON stays between the same sources, and apart from the others."""
    following = np.searchsorted(timeline.times, on_times, side="right")
    first, last = timeline.times[following - 1], np.nextafter(timeline.times[following], 0)
    leeway = np.diff(on_times) / 3
    earliest = np.maximum(first, on_times - np.r_[np.inf, leeway])
    latest = np.minimum(last, on_times + np.r_[leeway, np.inf])
    stretches = len(timeline.times) + len(on_times)
    least, slopes = _discomfort_and_slopes(timeline, on_times)
    warming = timeline.room.rate * (timeline.room.outdoor - timeline.room.min)  # degrees a minute after an ON
    best, pace = on_times, 1 / (4 * warming)
    for _ in range(int(np.clip(work / _STRETCH_WORK / stretches, _FEWEST_ROUNDS, _MOST_ROUNDS))):
        moved = np.clip(on_times - pace * slopes, earliest, latest)
        step = moved - on_times
        if seconds_left() <= 0 or np.abs(step).max() < _SETTLED_MINUTES:
            break
        felt, new_slopes = _discomfort_and_slopes(timeline, moved)
        if felt < least:
            best, least = moved, felt
        # Barzilai and Borwein's pace: one over the curvature that this step met.
        if (bend := step @ (new_slopes - slopes)) > 0:
            pace = float(step @ step / bend)
        on_times, slopes = moved, new_slopes
    return best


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
