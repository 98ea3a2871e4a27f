"""Every on/off setting of a room, as pairs of a setting of one half of the lamps and one of the other.

A pair is passed over only if its summed light or its variance alone scores worse than the best so far.
"""

import numpy as np

from torpor.errors import InputError
from torpor.plan.lights.budget import Budget
from torpor.plan.lights.room import Found, Room
from torpor.plan.lights.tabu import first_guess, tabu_search

MOST_LAMPS = 36
_PAIRS_A_BLOCK = 500_000
_CELLS_A_BATCH = 50_000


def brute_force(room: Room, rng: np.random.Generator, budget: Budget) -> Found:
    if room.lamps > MOST_LAMPS:
        raise InputError("method", f"brute force takes {MOST_LAMPS} lamps that share light, not {room.lamps}")
    best = tabu_search(room, first_guess(room, rng), rng, budget)
    best_score = float(room.score(best))
    first, first_total = _half_settings(room, range(room.lamps // 2))
    second, second_total = _half_settings(room, range(room.lamps // 2, room.lamps))
    lamps, background = room.deviations(room.lux.T), room.deviations(room.background)
    gram = lamps @ lamps.T
    first_variance, second_variance = (
        ((half @ gram + 2 * lamps @ background) * half).sum(axis=1) for half in (first, second)
    )
    first_variance += background @ background
    least, most = (room.low - room.background).sum(), (room.high - room.background).sum()
    block, batch = min(64, _PAIRS_A_BLOCK // len(second)), _CELLS_A_BATCH // room.sensors
    for start in range(0, len(first), block):
        rows = slice(start, start + block)
        slack = best_score / room.penalty + 1e-9
        ends = least - slack - first_total[rows][-1], most + slack - first_total[start]
        columns = slice(*second_total.searchsorted(ends))
        variance = 2 * first[rows] @ gram @ second[columns].T
        variance += second_variance[columns]
        pairs = np.flatnonzero(variance < best_score**2 + 1e-12 - first_variance[rows, None])
        for offset in range(0, len(pairs), batch):
            if budget.late:
                return Found(best)
            row, column = np.divmod(pairs[offset : offset + batch], variance.shape[1])
            settings = first[rows][row] + second[columns][column]
            best = room.best_of(best, settings[room.score(settings).argmin()])
        best_score = float(room.score(best))
        if budget.late:
            return Found(best)
    return Found(best, best_score)


def _half_settings(room: Room, lamps: range) -> tuple[np.ndarray, np.ndarray]:
    """All settings of `lamps` with the others off, and their summed light, dimmest first."""
    settings = np.zeros((2 ** len(lamps), room.lamps))
    settings[:, lamps] = np.arange(len(settings))[:, None] >> np.arange(len(lamps)) & 1
    total = settings @ room.lux.sum(axis=0)
    order = total.argsort(kind="stable")
    return settings[order], total[order]
