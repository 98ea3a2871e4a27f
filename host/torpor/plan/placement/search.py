"""The exact search over parts that share only the goal.

At the right rate of value for money, each part can find its own best surplus, value − rate × price. Those
sum to a bound. A plan that beats the best one known can lose only a little of that sum, so each part then
lists its few choices that lose no more, and a knapsack joins them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from torpor.plan.placement.effort import Effort
from torpor.plan.placement.frontier import Frontier
from torpor.plan.placement.join import climb, join, least_surplus, totals
from torpor.plan.placement.parts import CHEAPEST, FULL_VALUE, RICHEST, VALUE_TOLERANCE, Choice, Goal

_MAX_RATES = 30


class Solution(NamedTuple):
    """A choice for each part. `bound` limits the price if the goal is a value, and else the value."""

    choices: list[Choice]
    bound: float
    proved: bool


class _Gap(NamedTuple):
    """Prices of one part that are not searched yet, and a bound on the surplus there."""

    frontier: Frontier
    low: float
    high: float
    bound: float


def quick_solution(frontiers: Sequence[Frontier], goal: Goal) -> Solution:
    """The best that the pools hold already."""
    choices, rate = _best_known(frontiers, goal)
    bound = FULL_VALUE if goal.value is None else sum(frontier.least_price for frontier in frontiers)
    if rate < math.inf:
        ceilings = {frontier: frontier.ceiling(rate) for frontier in dict.fromkeys(frontiers)}
        bound = tighter(goal, bound, _bound_from(goal, sum(ceilings[each] for each in frontiers), rate))
    return Solution(choices, bound, False)


def tighter(goal: Goal, *bounds: float) -> float:
    return min(bounds) if goal.value is None else max(bounds)


def search(frontiers: Sequence[Frontier], goal: Goal, effort: Effort) -> Solution:
    distinct = list(dict.fromkeys(frontiers))
    pools = [frontier.pool for frontier in frontiers]
    _polish(frontiers, goal, effort)
    bound = quick_solution(frontiers, goal).bound
    if len(frontiers) == 1:
        outcome = frontiers[0].settle(goal)
        return Solution([frontiers[0].best(goal)], tighter(goal, bound, outcome.bound), outcome.proved)

    quick = True
    for _ in range(_MAX_RATES):
        if effort.exhausted:
            break
        known, rate = climb(pools, goal)
        if rate in (0, math.inf):
            # At either end of the curve the parts do not compete.
            ends = [frontier.settle(RICHEST if rate == 0 else CHEAPEST).proved for frontier in distinct]
            known, new_rate = climb(pools, goal)
            if new_rate == rate:
                return Solution(known, bound, all(ends))
            continue
        before = {each: each.leader(rate).surplus(rate) for each in distinct}
        best = {each: each.best_at(rate, quick) for each in distinct}
        bound = tighter(goal, bound, _bound_from(goal, sum(best[each][1] for each in frontiers), rate))
        if all(best[each][0].surplus(rate) <= before[each] + VALUE_TOLERANCE for each in distinct):
            if not all(proved for _, _, proved in best.values()):
                if not quick:
                    break
                # The rate has settled, so a long search at it is not wasted.
                quick = False
                _polish(frontiers, goal, effort)
                continue
            tops = {each: choice for each, (choice, _, _) in best.items()}
            choices, proved = _close_gaps(frontiers, goal, known, rate, tops, effort)
            return Solution(choices, bound, proved)
    return Solution(_best_known(frontiers, goal)[0], bound, False)


def _best_known(frontiers: Sequence[Frontier], goal: Goal) -> tuple[list[Choice], float]:
    """The best plan in the pools, and the rate of value for money there."""
    pools = [frontier.pool for frontier in frontiers]
    choices, rate = climb(pools, goal)
    return join(pools, goal, choices, rate)[0] if rate < math.inf else choices, rate


def _polish(frontiers: Sequence[Frontier], goal: Goal, effort: Effort) -> None:
    """Improve the pools round the best plan, so that a search that is cut short still ends well."""
    improved = True
    while improved and not effort.exhausted:
        choices, rate = _best_known(frontiers, goal)
        if not 0 < rate < math.inf:
            return
        chosen = dict(zip(frontiers, choices, strict=True))
        improved = False
        for frontier, choice in chosen.items():
            improved |= frontier.polish(frontier.leader(rate), rate) or frontier.polish_near(choice)


def _bound_from(goal: Goal, most_surplus: float, rate: float) -> float:
    if goal.value is None:
        return most_surplus + rate * goal.budget
    return (goal.value - VALUE_TOLERANCE - most_surplus) / rate


def _close_gaps(
    frontiers: Sequence[Frontier],
    goal: Goal,
    known: list[Choice],
    rate: float,
    tops: dict[Frontier, Choice],
    effort: Effort,
) -> tuple[list[Choice], bool]:
    """Search each part's prices on both sides of its best choice until no better plan can hide there."""
    pools = [frontier.pool for frontier in frontiers]
    most = sum(tops[frontier].surplus(rate) for frontier in frontiers)
    gaps = [
        side
        for frontier, top in tops.items()
        for side in _sides(_Gap(frontier, frontier.least_price, math.inf, math.inf), top, rate)
    ]
    proved = True
    while True:
        known, complete = join(pools, goal, known, rate)
        allowed = most - least_surplus(goal, known, rate)
        cutoffs = {frontier: top.surplus(rate) - allowed for frontier, top in tops.items()}
        price = totals(known)[0] if goal.value is not None else goal.budget
        gaps = [gap for gap in gaps if gap.bound >= cutoffs[gap.frontier] and gap.low <= price]
        if not gaps or effort.exhausted:
            return known, proved and complete and not gaps
        searched, gaps = gaps, []
        for gap in searched:
            outcome = gap.frontier.best_within(rate, (gap.low, gap.high), cutoffs[gap.frontier])
            proved &= outcome.proved
            if outcome.choice is not None:
                gaps += _sides(gap, outcome.choice, rate)


def _sides(gap: _Gap, best: Choice, rate: float) -> list[_Gap]:
    rest = gap._replace(bound=best.surplus(rate))
    sides = rest._replace(high=best.price - 1), rest._replace(low=best.price + 1)
    return [side for side in sides if side.low <= side.high]
