"""The fewest routers first. Of equally few: nodes that exist already, and then the strongest links."""

import math

from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.live.links import EDGE_DBM
from torpor.plan.routers.problem import RouterPlan, RouterProblem
from torpor.plan.routers.reach import Reach, Work, mask_of, members
from torpor.plan.routers.search import Search

WORK = 10_000_000
_POLISH_SHARE = 0.3  # of the work, on top
_SPARE_DB = (0, 3, 6, 9, 12)


def plan_routers(problem: RouterProblem, work: float = WORK, seconds_left: SecondsLeft = unlimited) -> RouterPlan:
    """A first plan is always made, whatever the limits on work and time."""
    budget = Work(work / 2)
    by_mains = Reach(problem, budget, -math.inf, battery_routers=False)
    with_batteries = Reach(problem, budget, -math.inf, battery_routers=True)
    if not with_batteries.relays:
        budget.left += work / 2
    best, bound = Search(by_mains, budget, seconds_left).fewest()
    if with_batteries.relays:
        # A plan without battery routers is quick to find, and a good start.
        budget.left = max(0, budget.left) + work / 2
        best, bound = Search(with_batteries, budget, seconds_left).fewest(known=best)
    if best != by_mains.hungry:
        best = _polished(problem, best, by_mains, Work(_POLISH_SHARE * work), seconds_left)
    # The controller's own search for a tree may miss the one that the plan counts on.
    while failing := by_mains.failing(best):
        best |= mask_of(failing)
    hungry, unreached = (frozenset(members(mask)) for mask in (by_mains.hungry, by_mains.unreached))
    return RouterPlan(tuple(members(best)), min(bound, best.bit_count()), hungry, unreached)


def _polished(problem: RouterProblem, best: int, whole: Reach, work: Work, seconds_left: SecondsLeft) -> int:
    def as_few(reach: Reach) -> int | None:
        if reach.unreached != whole.unreached:
            return None
        found, _ = Search(reach, work, seconds_left).fewest(goal=best.bit_count())
        return found if found.bit_count() <= best.bit_count() else None

    existing = RouterProblem(problem.mesh_with(()), problem.urgent)
    if problem.spots.isdisjoint(members(best)):
        problem = existing
    elif seconds_left() > 0:
        reach = Reach(existing, work, -math.inf, battery_routers=True)
        if reach.ill_linked == whole.ill_linked and (found := as_few(reach)) is not None:
            problem, best = existing, found
    for spare_db in _SPARE_DB:
        if seconds_left() <= 0 or work.left <= 0:
            break
        if (found := as_few(Reach(problem, work, EDGE_DBM + spare_db, battery_routers=True))) is None:
            break
        best = found
    return best
