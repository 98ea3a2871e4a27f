"""Quick plans: adding the sensor that gains most for its money, and moving sensors one at a time."""

from collections.abc import Iterator

import numpy as np

from torpor.plan.placement.effort import Effort
from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Floats, Indices, Part

_EMPTY = -1
_LOCATIONS_PER_MOVE = 20
_WORK_PER_ENTRY, _WORK_PER_MOVE = 3, 10_000


def greedy_chain(part: Part, start: Choice) -> Iterator[Choice]:
    """Ever richer choices from `start` on. Each keeps the minimum accuracies that `start` meets."""
    placed = _by_location(part, start)
    entries = part.accuracy.tocoo()
    by_location = np.argsort(part.location[entries.row], kind="stable")
    ends = np.cumsum(np.bincount(part.location[entries.row]))
    needs_near = np.split(entries.col[by_location], ends[:-1])
    price, value = start.price, start.value
    while True:
        gain, extra = _changes(part, placed)
        moves = np.flatnonzero(gain > VALUE_TOLERANCE)
        if not moves.size:
            return
        moves = moves[np.argsort(-gain[moves] / np.maximum(extra[moves], 1e-9), kind="stable")]
        # Moves that touch no common need leave each other's gain as it is, so one pass can make several.
        touched = np.zeros(part.weight.size, dtype=bool)
        for option in moves[: 1 + placed.size // _LOCATIONS_PER_MOVE]:
            location = part.location[option]
            if not touched[needs_near[location]].any():
                touched[needs_near[location]] = True
                placed[location] = option
                price, value = price + extra[option], value + gain[option]
                yield Choice(float(price), float(value), placed[placed != _EMPTY])


def relocate(part: Part, start: Choice, rate: float, budget: float, effort: Effort) -> Choice:
    """Raise value − rate × price within `budget`: take out each sensor in turn, and make the best change."""
    best, improved = start, True
    while improved:
        improved = False
        for removed in [_EMPTY, *best.options]:
            if effort.exhausted:
                return best
            effort.spend(_WORK_PER_ENTRY * part.accuracy.nnz + _WORK_PER_MOVE)
            rest = part.choose(best.options[best.options != removed])
            placed = _by_location(part, rest)
            gain, extra = _changes(part, placed)
            profit = np.where(rest.price + extra <= budget, gain - rate * extra, -np.inf)
            option = profit.argmax()
            if rest.surplus(rate) + max(profit[option], 0) <= best.surplus(rate) + VALUE_TOLERANCE:
                continue
            if profit[option] > 0:
                placed[part.location[option]] = option
            options = placed[placed != _EMPTY]
            if (part.accuracies(options) >= part.minimum).all():
                best, improved = part.choose(options), True
    return best


def _by_location(part: Part, choice: Choice) -> Indices:
    placed = np.full(part.location.max() + 1, _EMPTY)
    placed[part.location[choice.options]] = choice.options
    return placed


def _changes(part: Part, placed: Indices) -> tuple[Floats, Floats]:
    """By option, the value and price added by putting it in place of what its location holds.

    An option that would break a minimum adds −∞.
    """
    options, needs, accuracies = part.price.size, part.accuracy.indices, part.accuracy.data
    entry_option = np.repeat(np.arange(options), np.diff(part.accuracy.indptr))
    entry_location = part.location[entry_option]
    active = np.flatnonzero(placed[entry_location] == entry_option)

    best, second = np.zeros((2, part.weight.size))
    np.maximum.at(best, needs[active], accuracies[active])
    owner = np.full(part.weight.size, placed.size)
    leading = active[accuracies[active] == best[needs[active]]]
    owner[needs[leading]] = entry_location[leading]
    others = active[owner[needs[active]] != entry_location[active]]
    np.maximum.at(second, needs[others], accuracies[others])

    owned = owner[needs] == entry_location
    without = np.where(owned, second[needs], best[needs])
    won = np.bincount(entry_option, part.weight[needs] * np.maximum(accuracies - without, 0), options)
    lost = np.bincount(owner, part.weight * (best - second), placed.size)[part.location]

    hanging = second < part.minimum
    kept = np.bincount(entry_option, owned & hanging[needs] & (accuracies >= part.minimum[needs]), options)
    safe = kept >= np.bincount(owner, hanging & (best >= part.minimum), placed.size)[part.location]
    extra = part.price - np.where(placed == _EMPTY, 0, part.price[placed])[part.location]
    return np.where(safe, won - lost, -np.inf), extra
