"""The best levels if every lamp could be dimmed: a convex problem, solved by a barrier method.

The score is a sum of lengths (a zone's deviations) and absolute values (a change of level, the distance to
either end of a range). Each is smoothed by its cone's barrier, and Newton's method follows the minimum as
the smoothing shrinks. The slopes on the way are dual values, so every step gives a true lower bound.
"""

from dataclasses import replace

import numpy as np

from torpor.plan.lights.budget import Budget, work_of
from torpor.plan.lights.room import Found, Room, range_penalty

_MOST_STEPS = 200
_USUAL_STEPS = 60
_GAP = 1e-6


def work_to_relax(room: Room) -> float:
    return _USUAL_STEPS * work_of(*_step_size(room))


def relax(room: Room, budget: Budget) -> Found:
    """Only the deadline cuts this short, since levels from half way would be of no use."""
    if not room.dimmable.any():  # a bound under the lighter penalty holds under the heavier
        room = replace(room, penalty=min(room.penalty, range_penalty(room.switch_cost * room.lamps, dimmed=True)))
    levels = best = np.full(room.lamps, 0.5)
    terms = 4 * room.sensors + 3 * room.lamps
    smoothing, bound = (1 + float(room.score(levels))) / terms, 0.0
    for _ in range(_MOST_STEPS):
        if budget.late or room.score(best) - bound < _GAP or smoothing * terms < _GAP / 10:
            break
        budget.spend(*_step_size(room))
        model = _Smoothed(room, levels, smoothing)
        try:
            step = model.newton_step()
        except np.linalg.LinAlgError:  # rounding has the last word
            break
        bound = max(bound, model.dual_bound(step))
        levels = levels + model.step_length(step) * step
        best = room.best_of(best, levels)
        if -model.gradient @ step < smoothing * terms**0.5:
            smoothing /= 10
    return Found(best, bound)


def _step_size(room: Room) -> tuple[float, int]:
    return room.lamps**2 * (room.sensors / 40 + room.lamps / 50) + 40 * room.lux.size, 200


def _smooth_abs(value: np.ndarray, smoothing: float) -> tuple[np.ndarray, np.ndarray]:
    """Slope and curvature of |value| under the barrier."""
    root = np.hypot(value, smoothing)
    return value / (root + smoothing), smoothing / (root * (root + smoothing))


class _Smoothed:
    """The smoothed score about one setting."""

    def __init__(self, room: Room, levels: np.ndarray, smoothing: float) -> None:
        self.room, self.levels, self.smoothing = room, levels, smoothing
        readings, half = room.readings(levels), room.penalty / 2
        # The distance to a range is half of the distances to its two ends, less a constant.
        slopes, curves = _smooth_abs(half * (readings - np.array([room.low, room.high])), smoothing)
        self.range_slope, self.range_curve = half * slopes.sum(axis=0), half**2 * curves.sum(axis=0)
        self.deviations = room.deviations(readings)
        self.root = np.hypot(room.spreads(readings), smoothing)
        self.zone_weight = 1 / (self.root + smoothing)
        self.spread_slope = self.deviations * (self.zone_weight @ room.members)
        slope, curve = _smooth_abs(room.switch_cost * (levels - room.current), smoothing)
        self.lamp_curve = room.switch_cost**2 * curve + smoothing * (levels**-2 + (1 - levels) ** -2)
        lamp_slope = room.switch_cost * slope + smoothing * (1 / (1 - levels) - 1 / levels)
        self.gradient = (self.spread_slope * room.deviation_scale + self.range_slope) @ room.lux + lamp_slope

    def _spread_slope_change(self, deviations: np.ndarray) -> np.ndarray:
        room = self.room
        along = (deviations * self.deviations) @ room.members.T * self.zone_weight**2 / self.root
        return deviations * (self.zone_weight @ room.members) - along @ room.members * self.deviations

    def newton_step(self) -> np.ndarray:
        room = self.room
        lamps = room.lux.T
        change = self._spread_slope_change(room.deviations(lamps)) * room.deviation_scale
        hessian = (change + lamps * self.range_curve) @ room.lux
        hessian[np.diag_indices(room.lamps)] += self.lamp_curve
        return np.linalg.solve(hessian, -self.gradient)

    def step_length(self, step: np.ndarray) -> float:
        """Near the minimum along `step`, found by its slope, as rounding blurs the values."""
        room_to_move = np.where(step < 0, self.levels, 1 - self.levels)
        length = 1 / max(1, (np.abs(step) / room_to_move).max() / 0.99)
        for _ in range(60):
            levels = self.levels + length * step
            inside = levels.min() > 0 and levels.max() < 1
            if inside and _Smoothed(self.room, levels, self.smoothing).gradient @ step <= 0:
                return length
            length *= 0.7
        return 0.0

    def dual_bound(self, step: np.ndarray) -> float:
        """The least of a linear function that lies under the score, from the slopes foreseen after `step`."""
        room = self.room
        light = room.lux @ step
        spread_slope = self.spread_slope + self._spread_slope_change(room.deviations(light))
        spread_slope /= np.sqrt(spread_slope**2 @ room.members.T).clip(1) @ room.members
        range_slope = (self.range_slope + self.range_curve * light).clip(-room.penalty, room.penalty)
        slope = room.deviations(spread_slope) + range_slope
        corners = np.array([np.zeros(room.lamps), room.current, np.ones(room.lamps)])
        lamps = corners * (slope @ room.lux) + room.switch_cost * np.abs(corners - room.current)
        ends = np.maximum(range_slope * room.low, range_slope * room.high)
        return float(slope @ room.background - ends.sum() + lamps.min(axis=0).sum())
