"""The default search for a room of on/off lamps."""

from functools import partial

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.exact import MOST_LAMPS, branch_and_bound
from torpor.plan.lights.relaxation import relax, work_to_relax
from torpor.plan.lights.room import Found, Room
from torpor.plan.lights.tabu import first_guess, tabu_search
from torpor.plan.lights.windows import clusters, improve_window, sweep_windows

_FEW_LAMPS = 12  # so few are solved outright sooner than searched, whatever the work limit


def plan_switched(room: Room, rng: np.random.Generator, budget: Budget) -> Found:
    levels = first_guess(room, rng)
    groups = clusters(room)
    if len(groups) == 1 or room.lamps <= MOST_LAMPS:
        found = _search(room, levels, budget.share(0.9 if room.lamps <= MOST_LAMPS else 0.5), rng)
        if found.bound >= room.score(found.levels):
            return found
    else:
        found = Found(_cluster_by_cluster(room, levels, groups, rng, budget.share(0.85)))
    levels, bound = found.levels, max(found.bound, _unreachable(room))
    if work_to_relax(room) < budget.work / 2:
        relaxed = relax(room, budget)
        levels, bound = room.best_of(levels, relaxed.levels.round()), max(bound, relaxed.bound)
    return Found(sweep_windows(room, levels, rng, budget), bound)


def _search(room: Room, start: np.ndarray, budget: Budget, rng: np.random.Generator) -> Found:
    if room.lamps <= _FEW_LAMPS:
        return branch_and_bound(room, start, Budget(np.inf, budget.seconds_left, parent=budget))
    if room.lamps > MOST_LAMPS:
        return Found(tabu_search(room, start, rng, budget))
    return branch_and_bound(room, tabu_search(room, start, rng, budget.share(0.5)), budget)


def _cluster_by_cluster(
    room: Room, levels: np.ndarray, groups: list[np.ndarray], rng: np.random.Generator, budget: Budget
) -> np.ndarray:
    """Twice, since each cluster's setting shifts the light and the mean that the others were set for."""
    lamps_left = 2 * room.lamps
    for lamps in 2 * sorted(groups, key=len):
        if budget.spent:
            break
        share = budget.share(len(lamps) / lamps_left)
        levels = improve_window(room, levels, lamps, partial(_search, rng=rng), share)
        lamps_left -= len(lamps)
    return levels


def _unreachable(room: Room) -> float:
    """The score of the sensors that are too dark with every lamp on, or too bright with none."""
    return room.penalty * float(room.violation(room.low.clip(room.background, room.brightest)))
