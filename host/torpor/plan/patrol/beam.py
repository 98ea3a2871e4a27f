"""Dynamic programming over the slots of a finite walk: exact if it keeps every state, else a beam search."""

import math
from dataclasses import dataclass

import numpy as np

from torpor.plan.patrol.bounds import Array, finite_bound
from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.scene import TOLERANCE, Indices, Route, Scene, route_of

_SLOT_WORK = 400
_LONGEST_BOUNDED = 200  # slots; the bounds on what is still to come take quadratic time
_TURNING = -1


@dataclass(frozen=True)
class _States:
    ages: Indices  # a row a state: the slots for which each site has been unseen
    site: Indices  # the last one seen; one past the sites before the first look
    cost: Array


def best_walk(scene: Scene, slots: int, budget: Budget, ceiling: float = math.inf) -> tuple[Route | None, bool]:
    """A walk from a fresh start that costs less than `ceiling`, if one is found, and whether none is better."""
    return _walk(scene, _fresh(scene), slots, budget, ceiling)


def chained_route(scene: Scene, lookahead: int, budget: Budget) -> Route:
    """Alayev's algorithm 5: solve the next `lookahead` slots, keep the first look, and move on."""
    length = scene.horizon or 2 * scene.max_stops
    state, done = _fresh(scene), 0
    looks: list[int] = []
    met: set[bytes] = set()
    while done < length and budget.spend():
        walk, _ = _walk(scene, state, lookahead, budget.part(1 / (length - done)), math.inf)
        site = walk[0][0] if walk else int(state.ages.argmax())
        passed = 1 + (scene.turn_rows[looks[-1]][site] if looks else 0)
        ages = state.ages + passed
        ages[0, site] = 0
        state = _States(ages, np.array([site]), state.cost)
        looks.append(site)
        done += passed if scene.horizon else 1
        if not scene.horizon and ages.tobytes() in met:
            break  # from here on the walk repeats
        met.add(ages.tobytes())
    return scene.close(route_of(looks or [0]))


def _fresh(scene: Scene) -> _States:
    return _States(np.zeros((1, scene.size), dtype=np.int64), np.array([scene.size]), np.zeros(1))


def _walk(scene: Scene, states: _States, slots: int, budget: Budget, ceiling: float) -> tuple[Route | None, bool]:
    turns = np.vstack([scene.turns, np.zeros(scene.size, dtype=np.int64)])
    longest = turns.max(axis=1)
    state_work = 6 + scene.size * (1 + int(longest.max())) / 8
    allowances = _allowances(scene, slots, ceiling)
    history: list[tuple[Indices, Indices]] = []
    complete = True
    for remaining in reversed(range(slots)):
        width = max(1, int((budget.left / (remaining + 1) - _SLOT_WORK) / state_work))
        waited = states.ages.min(axis=1)
        parents, sites = np.nonzero(turns[states.site] == waited[:, None])
        older = states.ages + 1
        idle_costs, costs = _costs(scene, states.cost, older, parents, sites)
        kept = np.flatnonzero(costs < allowances[remaining])
        ranks = _ranks(scene, older, parents[kept], sites[kept], costs[kept], remaining)
        shortlist = kept[np.argsort(ranks, kind="stable")[: 3 * width]]
        ages = older[parents[shortlist]]
        ages[np.arange(len(ages)), sites[shortlist]] = 0
        distinct = _cheapest_of_each(ages, costs[shortlist])
        complete &= len(shortlist) == len(kept) and len(distinct) <= width
        distinct = distinct[:width]
        chosen = shortlist[distinct]
        turning = np.flatnonzero((waited < longest[states.site]) & (idle_costs < allowances[remaining]))
        history.append((np.r_[parents[chosen], turning], np.r_[sites[chosen], np.full(len(turning), _TURNING)]))
        states = _States(
            np.vstack([ages[distinct], older[turning]]),
            np.concatenate([sites[chosen], states.site[turning]]),
            np.concatenate([costs[chosen], idle_costs[turning]]),
        )
        if not len(states.cost):
            return None, complete
        budget.spend(_SLOT_WORK + older.size / 8 + 2 * len(shortlist))
        if budget.seconds_left() <= 0:
            return None, False
    return _trace(history, int(states.cost.argmin())), complete


def _allowances(scene: Scene, slots: int, ceiling: float) -> list[float]:
    """By the slots that remain: the cost at which a state can no longer end under the ceiling."""
    ceiling *= 1 - TOLERANCE
    if scene.worst or math.isinf(ceiling):
        return [ceiling] * slots
    pieces = range(1, min(slots, _LONGEST_BOUNDED) + 1)
    least = [0.0] + [length * finite_bound(scene.fixed, scene.gap, length) for length in pieces]
    parts = (divmod(remaining, _LONGEST_BOUNDED) for remaining in range(slots))
    return [ceiling * slots - whole * least[-1] - least[rest] for whole, rest in parts]


def _costs(scene: Scene, cost: Array, older: Indices, parents: Indices, sites: Indices) -> tuple[Array, Array]:
    """The cost so far after one more slot: of each state if it is empty, and of each look."""
    penalties = scene.fixed + scene.gap * older
    spared = penalties[parents, sites]
    if not scene.worst:
        idle = cost + penalties.sum(axis=1)
        return idle, idle[parents] - spared
    second, first = np.sort(np.c_[cost, penalties], axis=1)[:, -2:].T
    return np.maximum(cost, first), np.where(spared == first[parents], second[parents], first[parents])


def _ranks(scene: Scene, older: Indices, parents: Indices, sites: Indices, costs: Array, remaining: int) -> Array:
    """Which looks a beam keeps: the cost so far, with a guess at what the sites' ages will still cost."""
    if scene.worst and remaining:
        pressure = (scene.fixed + scene.gap * older) ** 4
        return np.asarray(pressure.sum(axis=1)[parents] - pressure[parents, sites])
    root = np.sqrt(scene.gap)
    owed = older * np.minimum(root * root.sum() / 2, scene.gap * remaining)
    return np.asarray(costs + owed.sum(axis=1)[parents] - owed[parents, sites])


def _cheapest_of_each(ages: Indices, costs: Array) -> Indices:
    """The cheapest row of each set of equal rows, in their order."""
    by_cost = np.argsort(costs, kind="stable")
    rows = ages[by_cost].astype(np.int32).view(f"V{4 * ages.shape[1]}").ravel()
    return np.sort(by_cost[np.unique(rows, return_index=True)[1]])


def _trace(history: list[tuple[Indices, Indices]], state: int) -> Route:
    looks = []
    for parents, sites in reversed(history):
        if sites[state] != _TURNING:
            looks.append(int(sites[state]))
        state = parents[state]
    return route_of(reversed(looks))
