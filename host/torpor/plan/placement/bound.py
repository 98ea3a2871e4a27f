"""A bound for when there is no time for the solver."""

import numpy as np

from torpor.plan.placement.parts import VALUE_TOLERANCE, Part

_STEPS = 40


def surplus_ceiling(part: Part, rate: float, known: float) -> float:
    """An upper bound on value − rate × price, of which `known` is reached.

    Grant each need some accuracy for nothing, and let every sensor earn all that it offers beyond that,
    whatever the others do. Any grants give a bound; subgradient steps look for good ones.
    """
    entries = part.accuracy.tocoo()
    offers = entries.data * part.weight[entries.col]
    grants = np.zeros(part.weight.size)
    ceiling = part.choose(np.arange(part.price.size)).value
    for step in range(_STEPS):
        beyond = np.maximum(offers - grants[entries.col], 0)
        earned = np.bincount(entries.row, beyond, part.price.size) - rate * part.price
        order = np.lexsort((-earned, part.location))
        best = order[np.diff(part.location[order], prepend=-1) > 0]
        taken = np.zeros(part.price.size, dtype=bool)
        taken[best] = earned[best] > 0
        bound = float(grants.sum() + earned[taken].sum())
        ceiling = min(ceiling, bound)
        excess = np.bincount(entries.col, taken[entries.row] & (beyond > 0), grants.size) - 1
        excess[(grants == 0) & (excess < 0)] = 0
        direction = excess * part.weight
        if ceiling <= known + VALUE_TOLERANCE or not direction.any():
            break
        grants = np.maximum(grants + direction * 1.5 * 0.97**step * (bound - known) / (direction @ excess), 0)
    return ceiling
