"""Improving a large on/off setting by solving a few neighbouring lamps at a time, while the rest stay."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.exact import branch_and_bound
from torpor.plan.lights.room import Found, Room
from torpor.plan.lights.zoning import linked_rows

_FIRST_SIZE = 14
_LAST_SIZE = 32
_WORK_A_WINDOW = 30
_ZONES_A_WINDOW = 4
_FAINT = 0.05  # of a lamp's light at its brightest sensor

Search = Callable[[Room, np.ndarray, Budget], Found]


def clusters(room: Room) -> list[np.ndarray]:
    """Groups of lamps that share only faint light with the others: rooms with an open door, say."""
    return linked_rows((room.lux > _FAINT * room.lux.max(axis=0)).T)


def improve_window(room: Room, levels: np.ndarray, lamps: np.ndarray, search: Search, budget: Budget) -> np.ndarray:
    """The search minds every range, but only the spread of the zones that `lamps` light most."""
    window = room.with_only(lamps, levels)
    most_lit = np.argsort(-window.lux.sum(axis=1) @ room.zone_mean)[:_ZONES_A_WINDOW]
    window = replace(window, zone_mean=room.zone_mean[:, most_lit])
    budget.spend(room.lux.size + 40 * room.sensors, 50)
    changed = levels.copy()
    changed[lamps] = search(window, levels[lamps], budget).levels
    return room.best_of(levels, changed) if (changed != levels).any() else levels


def sweep_windows(room: Room, levels: np.ndarray, rng: np.random.Generator, budget: Budget) -> np.ndarray:
    """A window is the lamps most like a given one. The windows grow when a sweep gains next to nothing."""
    direction = room.lux / np.linalg.norm(room.lux, axis=0).clip(1e-100)
    likeness = direction.T @ direction
    budget.spend(room.sensors * room.lamps**2 / 30, 5)
    size = _FIRST_SIZE
    while size <= _LAST_SIZE:
        before, waiting = room.score(levels), np.ones(room.lamps, bool)
        for centre in _sweep_order(room, levels, rng):
            if budget.spent:
                return levels
            if waiting[centre]:
                lamps = np.argsort(-likeness[centre] * rng.uniform(0.6, 1, room.lamps))[:size]
                waiting[lamps] = False
                levels = improve_window(room, levels, lamps, branch_and_bound, budget.share(1, _WORK_A_WINDOW))
        if room.score(levels) >= before * 0.99:
            size += 2
    return levels


def _sweep_order(room: Room, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Every lamp, but first those over the sensors that are out of range."""
    outside = room.outside(room.readings(levels)) > 0
    return np.append(room.lux[outside].argmax(axis=1), rng.permutation(room.lamps))
