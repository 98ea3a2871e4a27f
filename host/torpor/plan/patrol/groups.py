"""A bound for one camera that feels long turns: no small group of sites fares better than it would alone."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

import numpy as np

from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.problem import Camera, PatrolProblem
from torpor.plan.patrol.scene import Scene
from torpor.plan.patrol.search import search
from torpor.plan.patrol.tour import plain_tour

_GROUP = 5
_DEAREST = 6
_MOST_SITES = 30


def group_bound(problem: PatrolProblem, budget: Budget, random: Random) -> float:
    """Groups are dealt out along the plain tour, so that each spans the whole scene."""
    size = len(problem.sites)
    if len(problem.cameras) > 1 or not _GROUP < size <= _MOST_SITES:
        return 0.0
    whole = Scene(problem, 0, range(size))
    relaxed = replace(problem, cameras=[Camera(whole.quickest_turns().tolist())])
    order, count = [site for site, _ in plain_tour(whole)], -(-size // _GROUP)
    groups = [order[first::count] for first in range(count)]
    if whole.worst:
        groups.append(np.argsort(-whole.gap, kind="stable")[:_DEAREST].tolist())

    def least(members: Sequence[int], share: float) -> float:
        scene = Scene(relaxed, 0, members)
        route, proved = search(scene, budget.part(share), random)
        return scene.cost(route) if proved else 0.0

    costs = [least(members, 1 / (len(groups) - done)) for done, members in enumerate(groups)]
    return max(costs) if whole.worst else sum(costs)
