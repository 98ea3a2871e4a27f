"""Tabu search over on/off settings: add a lamp, drop one, or swap two."""

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.room import Room

_SHORTLIST = 32  # moves that are scored exactly in a step
_MOST_MOVES = 12_000  # moves that are estimated in a step
_WEIGHT_GROWTH = 1.3
_WEIGHT_DECAY = 0.99


def first_guess(room: Room, rng: np.random.Generator) -> np.ndarray:
    """The current setting, or the best number of lamps taken in a random order."""
    order = rng.permutation(room.lamps)
    counts = np.unique(np.linspace(0, room.lamps, 64).round())
    settings = np.vstack([room.current.round(), order < counts[:, None]])
    return settings[room.score(settings).argmin()]


def tabu_search(room: Room, start: np.ndarray, rng: np.random.Generator, budget: Budget) -> np.ndarray:
    """The walk may leave the ranges: a sensor weighs more while it is outside, and less while inside."""
    moves = _Moves(room)
    budget.spend(room.sensors * room.lamps**2 / 30, 20)
    best, best_score = start, float(room.score(start))
    levels = np.append(start, 0)
    readings = room.readings(start)
    barred_until = np.zeros(room.lamps + 1)
    lightest, heaviest = 0.5 / room.sensors, 10 * (1 + room.switch_cost * room.sensors)
    weights = np.full(room.sensors, lightest)
    for step in range(room.lamps**2 // 5):
        if budget.spent:
            break
        allowed = barred_until <= step
        drops = np.flatnonzero(allowed & (levels == 1))
        adds = np.flatnonzero(allowed[:-1] & (levels[:-1] == 0))
        if len(drops) * room.lamps > _MOST_MOVES:
            # Those over one sensor, which is out of range if any is.
            sensor = (rng.random(room.sensors) + (room.outside(readings) > 0)).argmax()
            light = room.lux[sensor, drops] * rng.random(len(drops))
            drops = drops[np.argsort(-light)[: _MOST_MOVES // room.lamps]]
        drops, adds = moves.shortlist(readings, drops, adds, weights)
        budget.spend(moves.cells_a_step, 90)
        if not len(drops):
            continue
        after = readings + moves.lux[adds] - moves.lux[drops]
        switching = room.switching(levels[:-1]) + moves.switch_on[adds] - moves.switch_on[drops]
        cost = room.spreads(after).sum(axis=1) + switching
        outside = room.outside(after)
        scores = cost + room.penalty * outside.sum(axis=1)
        if scores[record := scores.argmin()] < best_score - room.precision(best_score):
            best, best_score = _moved(levels, drops[record], adds[record])[:-1], scores[record]
        move = (cost + outside @ weights).argmin()
        levels, readings = _moved(levels, drops[move], adds[move]), after[move]
        barred_until[[drops[move], adds[move]]] = step + 1 + rng.integers(1, [8, 4])
        weights = (weights * np.where(outside[move], _WEIGHT_GROWTH, _WEIGHT_DECAY)).clip(lightest, heaviest)
    return best


def _moved(levels: np.ndarray, drop: int, add: int) -> np.ndarray:
    moved = levels.copy()
    moved[[drop, add]] = 0, 1
    moved[-1] = 0
    return moved


class _Moves:
    """Every move is a swap: one more lamp, which gives no light, stands for "none"."""

    def __init__(self, room: Room) -> None:
        self.room = room
        self.lux = np.vstack([room.lux.T, np.zeros(room.sensors)])
        self.switch_on = np.append(room.switch_cost * (1 - 2 * room.current), 0)
        self.deviations = room.deviations(self.lux)
        self.gram = self.deviations @ self.deviations.T
        self.cells_a_step = (
            22 * min(_MOST_MOVES, room.lamps**2 / 4)
            + 3 * room.lux.size
            + _SHORTLIST * room.sensors * (15 + len(room.members) / 5)
        )

    def shortlist(
        self, readings: np.ndarray, drops: np.ndarray, adds: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The most promising pairs of a lamp to drop and a lamp to add, at a fixed cost per pair."""
        room = self.room
        drops, adds = np.append(drops, room.lamps), np.append(adds, room.lamps)

        def change(per_lamp: np.ndarray) -> np.ndarray:
            return per_lamp[adds] - per_lamp[drops, None]

        now = room.deviations(readings)
        own = self.gram.diagonal()
        variance = now @ now + 2 * change(self.deviations @ now) + own[adds] + own[drops, None]
        variance -= 2 * self.gram[drops][:, adds]
        # Two lower bounds on the weighted violation: its tangent, and that of the summed light.
        side = 1.0 * (readings > room.high) - (readings < room.low)
        violation = np.maximum(room.outside(readings) @ weights + change(self.lux @ (side * weights)), 0)
        total = readings @ weights + change(self.lux @ weights)
        violation = np.maximum(violation, np.maximum(room.low @ weights - total, total - room.high @ weights))
        spread = np.sqrt(len(room.members) * np.maximum(variance, 0))
        estimate = (spread + change(self.switch_on) + violation).ravel()[:-1]  # not none for none
        pairs = np.arange(len(estimate))
        if len(pairs) > _SHORTLIST:
            pairs = estimate.argpartition(_SHORTLIST)[:_SHORTLIST]
        return drops[pairs // len(adds)], adds[pairs % len(adds)]
