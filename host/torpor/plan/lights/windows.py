"""Improving a large on/off setting by solving a few neighbouring lamps at a time, exactly."""

from dataclasses import replace

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.exact import branch_and_bound
from torpor.plan.lights.room import Room

_FIRST_SIZE = 12
_LAST_SIZE = 28
_WORK_A_WINDOW = 30
_ZONES_A_WINDOW = 4


def improve_by_windows(room: Room, start: np.ndarray, rng: np.random.Generator, budget: Budget) -> np.ndarray:
    """Sweeps over the room. The windows grow when a sweep gains next to nothing."""
    direction = room.lux / np.linalg.norm(room.lux, axis=0).clip(1e-100)
    likeness = direction.T @ direction
    budget.spend(room.sensors * room.lamps**2 / 30, 5)
    levels, score, size = start, room.score(start), _FIRST_SIZE
    while size <= _LAST_SIZE:
        before, waiting = score, np.ones(room.lamps, bool)
        for centre in rng.permutation(room.lamps):
            if not waiting[centre]:
                continue
            if budget.spent:
                return levels
            lamps = np.argsort(-likeness[centre] * rng.uniform(0.8, 1, room.lamps))[:size]
            waiting[lamps] = False
            window = _trimmed(room.with_only(lamps, levels))
            budget.spend(room.lux.size + 40 * room.sensors, 50)
            changed = levels.copy()
            changed[lamps] = branch_and_bound(window, levels[lamps], budget.share(1, _WORK_A_WINDOW)).levels
            if (changed != levels).any() and (changed_score := room.score(changed)) < score:
                levels, score = changed, changed_score
        if score >= before * 0.99:
            size += 2
    return levels


def _trimmed(window: Room) -> Room:
    """Every range still counts, but only the spread of the zones that the window lights most."""
    light = window.lux.sum(axis=1) @ window.zone_mean
    return replace(window, zone_mean=window.zone_mean[:, np.argsort(-light)[:_ZONES_A_WINDOW]])
