"""The default search for a room with dimmable lamps, and perhaps on/off lamps among them."""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.relaxation import relax
from torpor.plan.lights.room import Found, Room
from torpor.plan.lights.switched import plan_switched

_SNAP = 1e-4  # a level this near to off, full or its present value is meant to be that


def plan_dimmed(room: Room, rng: np.random.Generator, budget: Budget) -> Found:
    unchanged = np.where(room.dimmable, room.current, room.current.round())
    if room.dimmable.all():
        found = relax(room, budget)
    else:
        switch_work = budget.work / 4  # set aside first, since a large relaxation overdraws the budget
        root = relax(room, budget.share(0.4))
        matched = _matched(room, root.levels, rng, replace(budget.share(0.7), work=switch_work), budget)
        found = _branch_on_switches(room, root, room.best_of(unchanged, matched), budget)
    return Found(room.best_of(unchanged, _snapped(room, found.levels, budget)), found.bound)


def _relax_only(room: Room, free: np.ndarray, levels: np.ndarray, budget: Budget) -> Found:
    """The relaxation in which the lamps outside the mask `free` stay at `levels`."""
    relaxed = relax(room.with_only(np.flatnonzero(free), levels), budget)
    levels = levels.copy()
    levels[free] = relaxed.levels
    held_switching = float(room.switching(np.where(free, room.current, levels)))
    return Found(levels, relaxed.bound + held_switching)


def _matched(
    room: Room, levels: np.ndarray, rng: np.random.Generator, for_switches: Budget, budget: Budget
) -> np.ndarray:
    """Sets the switches to suit the dimmers, then the dimmers to suit the switches."""
    switches = np.flatnonzero(~room.dimmable)
    levels = levels.copy()
    levels[switches] = plan_switched(room.with_only(switches, levels), rng, for_switches).levels
    return room.best_of(levels, _relax_only(room, room.dimmable, levels, budget).levels)


def _branch_on_switches(room: Room, root: Found, best: np.ndarray, budget: Budget) -> Found:
    """Dives to a whole setting from the open node of least bound, again and again."""
    best_score, closed_bound = float(room.score(best)), np.inf
    serial = count()
    waiting = [(root.bound, next(serial), np.ones(room.lamps, bool), root.levels)]
    while waiting and not budget.spent:
        bound, _, free, levels = heapq.heappop(waiting)
        while bound < best_score - room.precision(best_score) / 2 and not budget.spent:
            relaxed = _relax_only(room, free, levels, budget)
            bound, levels = max(bound, relaxed.bound), relaxed.levels
            undecided = np.flatnonzero(free & ~room.dimmable)
            if not len(undecided):
                best = room.best_of(best, levels)
                best_score = float(room.score(best))
                break
            lamp = undecided[np.abs(levels[undecided] - 0.5).argmin()]
            free, other = free.copy(), levels.copy()
            free[lamp], levels[lamp] = False, levels[lamp].round()
            other[lamp] = 1 - levels[lamp]
            heapq.heappush(waiting, (bound, next(serial), free, other))
        closed_bound = min(closed_bound, bound)
    return Found(best, min([closed_bound, *(node[0] for node in waiting)]))


def _snapped(room: Room, levels: np.ndarray, budget: Budget) -> np.ndarray:
    """The barrier keeps levels a hair from where they belong, and a lamp at 0.000001 would count as on."""
    snapped = np.where(np.abs(levels - levels.round()) < _SNAP, levels.round(), levels)
    snapped = np.where(room.dimmable & (np.abs(levels - room.current) < _SNAP), room.current, snapped)
    between = room.dimmable & (snapped > 0) & (snapped < 1) & (snapped != room.current)

    def loses_nothing() -> bool:
        score = float(room.score(levels))
        leaves_range = room.violation(room.readings(snapped)) and not room.violation(room.readings(levels))
        return not leaves_range and float(room.score(snapped)) < score + room.precision(score) / 2

    if between.any() and not loses_nothing():
        snapped = _relax_only(room, between, snapped, budget).levels
    return snapped if loses_nothing() else levels
