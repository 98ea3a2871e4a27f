"""Alayev's greedy rules (his algorithms 2, 3, 4 and 6)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from torpor.plan.patrol.bounds import Array, paper_relaxation
from torpor.plan.patrol.scene import Indices, Route, Scene, route_of

RULES = ("one-step", "one-step-sqrt", "two-step", "cost-greedy", "look-back")

Urgency = Callable[[Array], Array]
"""How much each site calls for a look, from the slots for which it has been unseen."""


def greedy_route(scene: Scene, rule: str) -> Route:
    urgency = _urgency(scene, rule)
    near = _next_door(scene.turns)
    ages = np.zeros(scene.size)
    reachable = np.ones(scene.size, dtype=bool)
    looks: list[int] = []
    slots = 0
    while slots < scene.horizon if scene.horizon else len(looks) < 2 * scene.max_stops:
        site, value = _most_urgent(urgency(ages), reachable)
        if rule == "two-step":
            after = ages + 1
            after[site] = 0
            value += _most_urgent(urgency(after), near[site])[1]
            distant = urgency(ages + 1)
            if distant.max() >= value:
                site = int(distant.argmax())
        passed = 1 + (scene.turn_rows[looks[-1]][site] if looks else 0)
        slots += passed
        ages += passed
        ages[site] = 0
        looks.append(site)
        reachable = near[site]
    return scene.close(route_of(looks))


def _urgency(scene: Scene, rule: str) -> Urgency:
    fixed, gap = scene.fixed, scene.gap
    if rule == "cost-greedy":
        return lambda ages: fixed + gap * (ages + 1)
    if rule == "look-back":
        return lambda ages: (ages + 1) * (fixed + gap * (ages + 2) / 2)
    rates = np.sqrt(fixed + gap) if rule == "one-step-sqrt" else 1 / paper_relaxation(fixed, gap)[1]
    return lambda ages: (ages + 1) * rates


def _most_urgent(urgencies: Array, reachable: NDArray[np.bool_]) -> tuple[int, float]:
    site = int(np.where(reachable, urgencies, -1).argmax())
    return site, float(urgencies[site])


def _next_door(turns: Indices) -> NDArray[np.bool_]:
    """The turns that a rule may take. The paper allows only those with no empty slot.

    Where that would cut a site off, the limit rises to the least that joins them all.
    """
    longest_leg = turns
    for via in range(len(turns)):
        longest_leg = np.minimum(longest_leg, np.maximum(longest_leg[:, via, None], longest_leg[via]))
    return turns <= longest_leg.max()
