"""The default method for one camera: a proof if the scene is small, or else beam search and annealing."""

from random import Random

from torpor.plan.patrol.anneal import anneal
from torpor.plan.patrol.beam import best_walk
from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.exact import prove
from torpor.plan.patrol.greedy import RULES, greedy_route
from torpor.plan.patrol.scene import Route, Scene
from torpor.plan.patrol.special import special_route
from torpor.plan.patrol.tour import plain_tour

_FEW_SITES = 12  # no proof is tried for more
_CUTS = (0.6, 0.7, 0.8, 0.9)


def search(scene: Scene, budget: Budget, random: Random) -> tuple[Route, bool]:
    """The best route found, and whether it is proved."""
    if route := special_route(scene):
        return route, True
    starts = [plain_tour(scene)]
    if budget.seconds_left() <= 0:
        return starts[0], False
    starts += [greedy_route(scene, rule) for rule in RULES if budget.seconds_left() > 0]
    route = min(starts, key=scene.cost)
    if scene.horizon:
        return _finite(scene, scene.horizon, route, budget, random)
    return _endless(scene, route, budget, random)


def _endless(scene: Scene, route: Route, budget: Budget, random: Random) -> tuple[Route, bool]:
    if scene.size <= _FEW_SITES:
        route = anneal(scene, route, budget.part(0.002 * scene.size), random)
        route, proved = prove(scene, route, budget.part(0.5))
        if proved:
            return route, True
    walk, _ = best_walk(scene, 3 * scene.max_stops, budget.part(0.35))
    if walk:  # its end is dropped, since that neglects what comes after
        cuts = [1 + int(len(walk) * share) for share in _CUTS]
        route = min(route, *(scene.close(walk[:cut]) for cut in cuts), key=scene.cost)
    return anneal(scene, route, budget, random), False


def _finite(scene: Scene, slots: int, route: Route, budget: Budget, random: Random) -> tuple[Route, bool]:
    """Each pass lowers the ceiling of the next, which may then keep every state under it."""
    for share in (0.03, 0.6):
        walk, proved = best_walk(scene, slots, budget.part(share), ceiling=scene.cost(route))
        route = walk or route
        if proved or budget.seconds_left() <= 0:
            return route, proved
    cycle, _ = search(scene.endless(), budget, random)
    rotations = [cycle[cut:] + cycle[:cut] for cut in range(0, len(cycle), 1 + len(cycle) // 16)]
    return min(route, *rotations, key=scene.cost), False
