"""The plain tour: every site once, in an order with little turning."""

import numpy as np

from torpor.plan.patrol.scene import Indices, Route, Scene

_STARTS = 8


def plain_tour(scene: Scene) -> Route:
    """The best of a few nearest-neighbour tours, each shortened by reversals."""
    both_ways = scene.turns + scene.turns.T
    starts = range(0, scene.size, -(-scene.size // _STARTS))
    nearest = [_nearest_neighbours(scene.turns, start) for start in starts]
    shortened = [_untangled(both_ways, order) for order in nearest]
    orders = nearest + shortened + [order[::-1] for order in shortened]
    best = min(orders, key=lambda order: int(scene.turns[order, np.roll(order, -1)].sum()))
    return [(site, 1) for site in best]


def _nearest_neighbours(turns: Indices, start: int) -> list[int]:
    order = [start]
    barred = np.zeros(len(turns))
    while len(order) < len(turns):
        barred[order[-1]] = np.inf
        order.append(int((turns[order[-1]] + barred).argmin()))
    return order


def _untangled(turns: Indices, order: list[int]) -> list[int]:
    here = np.array(order)
    while True:
        after = np.roll(here, -1)
        legs = turns[here, after]
        gains = np.triu(legs[:, None] + legs - turns[np.ix_(here, here)] - turns[np.ix_(after, after)], 2)
        first, last = divmod(int(gains.argmax()), len(here))
        if gains[first, last] <= 0:
            return list(here.tolist())
        here[first + 1 : last + 1] = here[last:first:-1].copy()
