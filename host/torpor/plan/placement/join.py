"""Taking one choice from each part's pool so that together they meet a goal: a knapsack."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Floats, Goal, Indices

_MAX_STATES = 4_000_000  # over all parts


def totals(choices: Sequence[Choice]) -> tuple[float, float]:
    """Price and value."""
    return math.fsum(c.price for c in choices), math.fsum(c.value for c in choices)


def undominated(prices: Floats, values: Floats) -> Indices:
    """The pairs that are worth more than every cheaper one, by rising price."""
    order = np.lexsort((-values, prices))
    before = np.concatenate([[-math.inf], np.maximum.accumulate(values[order])[:-1]])
    return order[values[order] > before + VALUE_TOLERANCE / 1000]


def upper_hull(pool: Sequence[Choice]) -> list[Choice]:
    """The choices that are best at some rate of value for money, by rising price."""
    hull: list[Choice] = []
    for index in undominated(np.array([c.price for c in pool]), np.array([c.value for c in pool])):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) < slope(hull[-1], pool[index]):
            hull.pop()
        hull.append(pool[index])
    return hull


def slope(cheaper: Choice, dearer: Choice) -> float:
    return (dearer.value - cheaper.value) / (dearer.price - cheaper.price)


def climb(pools: Sequence[Sequence[Choice]], goal: Goal) -> tuple[list[Choice], float]:
    """Choices that meet the goal, found by taking the steepest steps first, and the slope where that ends.

    The slope is infinite if the cheapest choices are enough, and 0 if the budget buys the richest.
    """
    hulls = [upper_hull(pool) for pool in pools]
    reached = [0] * len(hulls)
    price, value = totals([hull[0] for hull in hulls])
    steps = [(slope(*step), index) for index, hull in enumerate(hulls) for step in pairwise(hull)]
    rate = 0.0 if goal.value is None else math.inf
    for steepness, index in sorted(steps, key=lambda step: -step[0]):
        if goal.value is not None and value >= goal.value - VALUE_TOLERANCE:
            break
        old, new = hulls[index][reached[index] : reached[index] + 2]
        price, value = price + new.price - old.price, value + new.value - old.value
        if goal.value is not None or price > goal.budget:
            rate = steepness
        if price > goal.budget:
            break
        reached[index] += 1
    return [hull[step] for hull, step in zip(hulls, reached, strict=True)], rate


def least_surplus(goal: Goal, known: Sequence[Choice], rate: float) -> float:
    """The value − rate × price that any plan as good as `known` must have."""
    price, value = totals(known)
    if goal.value is None:
        return value - rate * goal.budget - VALUE_TOLERANCE
    return min(value - rate * price, goal.value - rate * (price - 1)) - 2 * VALUE_TOLERANCE


def join(pools: Sequence[Sequence[Choice]], goal: Goal, known: list[Choice], rate: float) -> tuple[list[Choice], bool]:
    """The best combination, which is no worse than `known`, and whether all were weighed.

    A choice's loss is how far its value − rate × price lies under the best of its pool. The losses of a
    plan that matches `known` sum to little, which rules out nearly every combination.
    """
    tables = [np.array([(c.price, c.value) for c in pool]).T for pool in pools]
    surpluses = [values - rate * prices for prices, values in tables]
    allowed = sum(surplus.max() for surplus in surpluses) - least_surplus(goal, known, rate)
    room = min(_MAX_STATES // len(pools), 20_000)
    price, value, loss = np.zeros((3, 1))
    trail, complete = [], True
    for (prices, values), surplus in zip(tables, surpluses, strict=True):
        losses = surplus.max() - surplus
        fit = undominated(prices, values)
        fit = fit[losses[fit] <= allowed]
        state, pick = np.nonzero(loss[:, None] + losses[fit] <= allowed)
        pick = fit[pick]
        price, value, loss = (price[state] + prices[pick], value[state] + values[pick], loss[state] + losses[pick])
        if not price.size:
            return known, complete
        keep = undominated(price, value)
        if keep.size > room:
            keep, complete = keep[np.linspace(0, keep.size - 1, room).astype(int)], False
        price, value, loss = price[keep], value[keep], loss[keep]
        trail.append((state[keep], pick[keep]))

    known_price, known_value = totals(known)
    last = goal.best_of(np.append(price, known_price), np.append(value, known_value))
    if last is None or last == price.size:
        return known, complete
    choices = []
    for pool, (state, pick) in zip(reversed(pools), reversed(trail), strict=True):
        choices.append(pool[pick[last]])
        last = state[last]
    return choices[::-1], complete
