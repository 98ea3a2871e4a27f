"""The δ rule of Wang and Dasgupta, "Designing Adaptive Lighting Control Algorithms".

It sees only a zone's summed light: a few base settings just reach the least sum, up to δ more lamps are added
to each in every way, and the most even of those settings wins.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from torpor.plan.lights.budget import Budget
from torpor.plan.lights.room import Room


def delta_rule(zone: Room, delta: int, budget: Budget) -> np.ndarray:
    light = zone.lux.sum(axis=0)
    least, most = (zone.low - zone.background).sum(), (zone.high - zone.background).sum()
    if light.sum() < least:
        return np.ones(zone.lamps)
    bases = base_settings(light, least)
    # The paper does not say what to do if no sum fits; the nearest base stands in.
    best = min(bases, key=lambda lamps: abs(light[lamps].sum() - least))
    best_variance = np.inf
    # One more lamp, which gives no light, makes "up to two more" a table of pairs.
    deviations = zone.deviations(np.vstack([zone.lux.T, np.zeros(zone.sensors)]))
    gram, light, none = deviations @ deviations.T, np.append(light, 0), zone.lamps
    for chosen, others in _stems(bases, zone.lamps, delta - 2):
        others = np.append(others, none)
        now = zone.deviations(zone.background) + deviations[chosen].sum(axis=0)
        alone = 2 * deviations[others] @ now + gram[others, others]
        variance = now @ now + alone + alone[:, None] + 2 * gram[np.ix_(others, others)]
        total = light[chosen].sum() + light[others] + light[others, None]
        variance[(total < least) | (total > most)] = np.inf
        np.fill_diagonal(variance[:-1, :-1], np.inf)
        if variance.min() < best_variance:
            pair = others[list(np.unravel_index(variance.argmin(), variance.shape))]
            best, best_variance = [*chosen, *pair[pair != none]], variance.min()
        if budget.late:
            break
    return np.isin(np.arange(zone.lamps), best).astype(float)


def base_settings(light: np.ndarray, least: float) -> list[list[int]]:
    """Algorithm 1: four settings of the fewest lamps that can reach `least`.

    Each lamp is the next above, or below, an equal share of what is still missing.
    """
    if least <= 0:
        return [[]]
    fewest = min(len(light), int(np.sort(light)[::-1].cumsum().searchsorted(least)) + 1)
    bases = []
    for alternate in (False, True):
        for first_above in (True, False):
            chosen: list[int] = []
            for taken in range(fewest):
                above = first_above if taken == 0 else not alternate or taken % 2 == 1
                excess = light - (least - light[chosen].sum()) / (fewest - taken)
                wrong_side = excess < 0 if above else excess >= 0
                distance = np.abs(excess) + wrong_side * (np.abs(excess).max() + 1)
                distance[chosen] = np.inf
                chosen.append(int(distance.argmin()))
            bases.append(chosen)
    return bases


def _stems(bases: list[list[int]], lamps: int, extra: int) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each base with up to `extra` more lamps, and the later lamps that may still join it."""
    for size in range(extra + 1):
        for base in bases:
            unused = np.setdiff1d(np.arange(lamps), base)
            for added in combinations(unused.tolist(), size):
                yield [*base, *added], unused[unused > max(added, default=-1)]
