"""Quick plans at every price: keep adding or upgrading the sensor that gains most for its money."""

from collections.abc import Iterator

import numpy as np

from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Floats, Indices, Part

_EMPTY = -1
_LOCATIONS_PER_MOVE = 20


def greedy_chain(part: Part, start: Choice) -> Iterator[Choice]:
    """Ever richer choices from `start` on. Each keeps the minimum accuracies that `start` meets."""
    placed = np.full(part.location.max() + 1, _EMPTY)
    placed[part.location[start.options]] = start.options
    entries = part.accuracy.tocoo()
    by_location = np.argsort(part.location[entries.row], kind="stable")
    ends = np.cumsum(np.bincount(part.location[entries.row]))
    needs_near = np.split(entries.col[by_location], ends[:-1])
    price, value = start.price, start.value
    while True:
        gain = _gains(part, placed)
        extra = part.price - np.where(placed == _EMPTY, 0, part.price[placed])[part.location]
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


def _gains(part: Part, placed: Indices) -> Floats:
    """By option, the value won by putting it in place of what its location holds; 0 if a minimum breaks."""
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
    return np.where(kept == np.bincount(owner, hanging, placed.size)[part.location], won - lost, 0.0)
