"""The default search for a room of on/off lamps."""

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.exact import MOST_LAMPS, branch_and_bound
from torpor.plan.lights.relaxation import relax, work_to_relax
from torpor.plan.lights.room import Found, Room
from torpor.plan.lights.tabu import first_guess, tabu_search
from torpor.plan.lights.windows import improve_by_windows

_FEW_LAMPS = 12  # so few are solved outright sooner than searched, whatever the work limit


def plan_switched(room: Room, rng: np.random.Generator, budget: Budget) -> Found:
    levels = first_guess(room, rng)
    if room.lamps <= _FEW_LAMPS:
        return branch_and_bound(room, levels, Budget(np.inf, budget.seconds_left, parent=budget))
    levels = tabu_search(room, levels, rng, budget.share(0.5))
    found = Found(levels, _unreachable(room))
    if room.lamps <= MOST_LAMPS:
        found = branch_and_bound(room, levels, budget.share(0.85))
        if found.bound >= room.score(found.levels):
            return found
    levels, bound = found.levels, found.bound
    if work_to_relax(room) < budget.work / 2:
        relaxed = relax(room, budget)
        levels, bound = room.best_of(levels, relaxed.levels.round()), max(bound, relaxed.bound)
    return Found(improve_by_windows(room, levels, rng, budget), bound)


def _unreachable(room: Room) -> float:
    """The score of the sensors that are too dark with every lamp on, or too bright with none."""
    return room.penalty * float(room.violation(room.low.clip(room.background, room.brightest)))
