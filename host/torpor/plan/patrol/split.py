"""Dividing the sites among cameras. Each site gets one, so that cameras need not keep in step."""

import math
from random import Random

from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.problem import PatrolProblem

Split = tuple[tuple[int, ...], ...]
"""The indices of each camera's sites."""

_MOVES_PER_SITE = 1000
_MOVES_PER_STEP = 50
_HOT, _COLD = 0.3, 0.003


def promising_splits(problem: PatrolProblem, count: int, budget: Budget, random: Random) -> list[Split]:
    """Up to `count` splits, the best first, by annealing one plain tour for each camera."""
    size = len(problem.sites)
    if len(problem.cameras) == 1:
        return [(tuple(range(size)),)]
    able = [[c for c, camera in enumerate(problem.cameras) if camera.can_see(site)] for site in problem.sites]
    tours = _first_tours(problem, able)
    costs = [_tour_cost(problem, camera, tour) for camera, tour in enumerate(tours)]
    met = {_split_of(tours): sum(costs)}
    step_work = _MOVES_PER_STEP * (60 + 3 * size / len(tours))
    steps = int(min(_MOVES_PER_SITE * size / _MOVES_PER_STEP, budget.left / step_work))
    for step in range(steps):
        temperature = sum(costs) / size * _HOT * (_COLD / _HOT) ** (step / steps)
        for _ in range(_MOVES_PER_STEP):
            changed = _move(problem, tours, able, random)
            new_costs = {camera: _tour_cost(problem, camera, tour) for camera, tour in changed.items()}
            rise = sum(cost - costs[camera] for camera, cost in new_costs.items())
            if rise <= temperature * random.expovariate(1):
                for camera, tour in changed.items():
                    tours[camera], costs[camera] = tour, new_costs[camera]
        split = _split_of(tours)
        met[split] = min(sum(costs), met.get(split, math.inf))
        if not budget.spend(step_work):
            break
    return sorted(met, key=met.__getitem__)[:count]


def _split_of(tours: list[list[int]]) -> Split:
    return tuple(tuple(sorted(tour)) for tour in tours)


def _first_tours(problem: PatrolProblem, able: list[list[int]]) -> list[list[int]]:
    """Each site, the least flexible first, joins the camera to which it adds the least."""
    tours: list[list[int]] = [[] for _ in problem.cameras]
    for site in sorted(range(len(able)), key=lambda site: len(able[site])):
        longer = {camera: _inserted(problem, camera, tours[camera], site) for camera in able[site]}
        _, camera = min(
            (_tour_cost(problem, c, tour) - _tour_cost(problem, c, tours[c]), c) for c, tour in longer.items()
        )
        tours[camera] = longer[camera]
    return tours


def _move(
    problem: PatrolProblem, tours: list[list[int]], able: list[list[int]], random: Random
) -> dict[int, list[int]]:
    """New tours for one or two cameras: a stretch reversed, a site moved, or two sites traded."""
    site = random.randrange(len(able))
    giver = next(camera for camera in able[site] if site in tours[camera])
    taker = random.choice(able[site])
    if giver == taker and random.random() < 0.5:
        tour = tours[giver]
        start, end = sorted((tour.index(site), random.randrange(len(tour) + 1)))
        return {giver: tour[:start] + tour[start:end][::-1] + tour[end:]}
    changed = {camera: [other for other in tours[camera] if other != site] for camera in (giver, taker)}
    if giver != taker and tours[taker] and random.random() < 0.5:
        traded = random.choice(tours[taker])
        if giver in able[traded]:
            changed[taker].remove(traded)
            changed[giver] = _inserted(problem, giver, changed[giver], traded)
    changed[taker] = _inserted(problem, taker, changed[taker], site)
    return changed


def _inserted(problem: PatrolProblem, camera: int, tour: list[int], site: int) -> list[int]:
    turns = problem.cameras[camera].turns
    detours = [
        turns[tour[at - 1]][site] + turns[site][after] - turns[tour[at - 1]][after] for at, after in enumerate(tour)
    ]
    at = detours.index(min(detours)) if tour else 0
    return [*tour[:at], site, *tour[at:]]


def _tour_cost(problem: PatrolProblem, camera: int, tour: list[int]) -> float:
    """For the worst objective this is a high power of the peak, so that a sum follows the worst camera."""
    if len(tour) < 2:
        return 0.0
    turns = problem.cameras[camera].turns
    away = len(tour) - 1 + sum(turns[tour[at - 1]][site] for at, site in enumerate(tour))
    sites = [problem.sites[site] for site in tour]
    if problem.objective == "worst":
        return max(site.fixed_cost + site.gap_cost * away for site in sites) ** 4
    return sum(site.fixed_cost / (away + 1) + site.gap_cost / 2 for site in sites) * away
