"""Lower bounds, by putting a price on a slot and letting each node choose its gap alone."""

import math
from dataclasses import dataclass

import numpy as np

from torpor.plan.broadcast.costs import Costs, Floats

_BISECTIONS = 44
_NEVER = 1e200  # the gap of a node with no popularity


@dataclass(frozen=True)
class Relaxation:
    bound: float
    price: float
    rates: Floats  # each node's pages per slot; together they fit the channels


def best_gaps(costs: Costs, price: float, whole: bool = True) -> tuple[Floats, Floats]:
    """Each node's best gap, and its cost per slot, if it also pays `price` for a page.

    At no price this is the paper's closed form for one sensor (theorem 2.4.3).
    """
    root = np.sqrt(costs.popularity / 2)
    per_page = np.stack([np.full(len(costs), price), price + costs.listen + costs.wake])  # awake, asleep
    gaps = np.divide(np.sqrt(per_page), root, out=np.full(per_page.shape, _NEVER), where=root > 0)
    gaps = np.maximum(np.concatenate([np.floor(gaps), np.ceil(gaps)]) if whole else gaps, 1)
    per_slot = costs.popularity * (gaps + 1) / 2 + (costs.energy(gaps) + price) / gaps
    best = per_slot.argmin(axis=0), np.arange(len(costs))
    return gaps[best], per_slot[best]


def relax(costs: Costs, channels: float = 1, whole: bool = True) -> Relaxation:
    """The Lagrangian bound. With gaps that need not be `whole` it is the paper's (theorem 2.5.1)."""
    gaps, per_slot = best_gaps(costs, 0.0, whole)
    if (1 / gaps).sum() <= channels:
        return Relaxation(float(per_slot.sum()), 0.0, 1 / gaps)
    low, high = 0.0, 2 * float(np.sqrt(costs.popularity).sum() / min(channels, 1)) ** 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if (1 / best_gaps(costs, middle, whole)[0]).sum() > channels:
            low = middle
        else:
            high = middle
    gaps, per_slot = best_gaps(costs, high, whole)
    # Nodes that are torn between two gaps at this price take the slots left over, one after another.
    wanted = 1 / best_gaps(costs, low, whole)[0] - 1 / gaps
    granted = np.clip(channels - (1 / gaps).sum() - (np.cumsum(wanted) - wanted), 0, wanted)
    return Relaxation(math.fsum(per_slot) - high * channels, high, 1 / gaps + granted)
