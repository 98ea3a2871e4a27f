"""Simulated annealing of the order of stops, for scenes that are too large to prove."""

import math
from random import Random

import numpy as np

from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.scene import MAX_DWELL, Route, Scene, beats

_MOVES_PER_STOP = 250
_MOVES_PER_STEP = 50
_MOVE_WORK = 16
_NEIGHBOURS = 6
# Temperatures, as shares of the cost per stop.
_HOT, _COLD = 0.15, 0.012


def anneal(scene: Scene, start: Route, budget: Budget, random: Random) -> Route:
    """Cools again and again, in turn from the best route, from it doubled, and from its first visits."""
    moves = _Moves(scene, random)
    best, route, rounds = start, start, 0
    while budget.spend() and scene.cost(best) > 0:
        found = _settle(scene, _cool(scene, route, moves, budget, random), budget)
        if beats(scene.cost(found), scene.cost(best)):
            best = found
        rounds += 1
        once = list(dict(best).items())
        route = (best, once * 2, once, best * 2, once * 3)[rounds % 5]
        if len(route) > scene.max_stops:
            route = best
    return best


def _cool(scene: Scene, route: Route, moves: "_Moves", budget: Budget, random: Random) -> Route:
    best, (least, energy) = route, scene.rate(route)
    wanted = _MOVES_PER_STOP * len(route) / _MOVES_PER_STEP
    steps = math.ceil(min(wanted, budget.left / _step_work(scene, route)))
    # A round that the budget cuts short could not repair what full heat would melt.
    heat = energy / len(route) * steps / wanted
    for step in range(steps):
        temperature = heat * _HOT * (_COLD / _HOT) ** (step / steps)
        for _ in range(_MOVES_PER_STEP):
            changed = moves.apply(route)
            cost, changed_energy = scene.rate(changed)
            if changed_energy <= energy + temperature * random.expovariate(1):
                route, energy = changed, changed_energy
                if beats(cost, least):
                    best, least = route, cost
        if not budget.spend(_step_work(scene, route)):
            break
    return best


def _settle(scene: Scene, route: Route, budget: Budget) -> Route:
    """Tunes the length of each long stay, on which the cost depends too gently for annealing."""
    cost = scene.cost(route)
    for position, (site, dwell) in enumerate(route):
        step = dwell // 2
        while step:
            trials = [
                [*route[:position], (site, other), *route[position + 1 :]]
                for other in (max(dwell - step, 1), min(dwell + step, MAX_DWELL))
            ]
            least, trial = min((scene.cost(trial), trial) for trial in trials)
            budget.spend(len(route) + scene.size)
            if beats(least, cost):
                route, cost, dwell = trial, least, trial[position][1]
            else:
                step //= 2
    return route


def _step_work(scene: Scene, route: Route) -> float:
    return _MOVES_PER_STEP * (_MOVE_WORK + len(route) / 2 + scene.size * (1.5 if scene.worst else 0.7))


class _Moves:
    """Random small changes to a route, which mostly join sites that lie near each other."""

    def __init__(self, scene: Scene, random: Random) -> None:
        self._random = random.random
        self._max_stops = scene.max_stops
        radii = np.sort(scene.turns, axis=1)[:, min(_NEIGHBOURS, scene.size - 1), None]
        self._is_near: list[list[bool]] = (scene.turns <= radii).tolist()
        self._near = [[site for site, near in enumerate(row) if near] for row in self._is_near]
        reorderings = [self._reverse, self._shift, self._swap]
        self._kinds = [*reorderings * 2, self._insert, self._remove, self._replace, self._linger]

    def apply(self, route: Route) -> Route:
        """Each kind of move changes the head of the route, so that is first turned to a random stop."""
        cut = self._below(len(route))
        route = route[cut:] + route[:cut]
        return self._kinds[self._below(len(self._kinds))](route)

    def _below(self, count: int) -> int:
        return int(self._random() * count)

    def _newcomer(self, route: Route) -> int:
        near = self._near[route[-1][0]]
        return near[self._below(len(near))]

    def _partner(self, route: Route) -> int:
        """The position of a stop that would follow well on the last."""
        is_near = self._is_near[route[-1][0]]
        for _ in range(8):
            position = self._below(len(route))
            if position and is_near[route[position][0]]:
                break
        return position

    def _reverse(self, route: Route) -> Route:
        end = self._partner(route)
        return route[end::-1] + route[end + 1 :]

    def _shift(self, route: Route) -> Route:
        start = self._partner(route)
        end = start + 1 + self._below(2) * self._below(4)
        return route[start:end] + route[:start] + route[end:]

    def _swap(self, route: Route) -> Route:
        other = self._partner(route)
        route[0], route[other] = route[other], route[0]
        return route

    def _insert(self, route: Route) -> Route:
        return [(self._newcomer(route), 1), *route] if len(route) < self._max_stops else route

    def _remove(self, route: Route) -> Route:
        return route[1:] or route

    def _replace(self, route: Route) -> Route:
        route[0] = (self._newcomer(route), 1)
        return route

    def _linger(self, route: Route) -> Route:
        site, dwell = route[0]
        change = 1 + self._below(dwell) * self._below(2)
        route[0] = (site, dwell - change if dwell > change and self._below(2) else min(dwell + change, MAX_DWELL))
        return route
