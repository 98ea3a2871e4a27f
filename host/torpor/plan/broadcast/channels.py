"""Dividing the nodes among channels. A node stays on one, so its radio never retunes."""

import numpy as np

from torpor.plan.broadcast.bound import Relaxation, best_gaps
from torpor.plan.broadcast.costs import Costs, Floats, Ints
from torpor.plan.deadline import SecondsLeft

_FEW_NODES = 120
_MOST_EXCHANGES = 40


def balance(load: Floats, channels: int) -> Ints:
    """Each node's channel: the heaviest go first, each to the channel with the least load."""
    chosen = np.empty(len(load), dtype=np.int64)
    carried = [(0.0, 0)] * channels
    for node in np.argsort(-load, kind="stable"):
        chosen[node] = channel = carried.index(min(carried))
        carried[channel] = (carried[channel][0] + load[node], carried[channel][1] + 1)
    return chosen


def divisions(costs: Costs, relaxation: Relaxation, channels: int, seconds_left: SecondsLeft) -> list[Ints]:
    """The ways to divide the nodes that are worth planning."""
    if channels == 1 or len(costs) <= channels:
        return [np.arange(len(costs)) % channels]
    alike = _group_alike(relaxation.rates, channels)
    if len(costs) > _FEW_NODES:
        return [alike]
    found = [_exchange(start, costs, channels, seconds_left) for start in (alike, balance(relaxation.rates, channels))]
    return found[:1] if (found[0] == found[1]).all() else found


def _group_alike(rates: Floats, channels: int) -> Ints:
    """Fill one channel after another, fastest nodes first, since like gaps interleave best."""
    chosen = np.empty(len(rates), dtype=np.int64)
    room = [float(rates.sum()) / channels * (1 + 1e-9)] * channels
    for node, rate in sorted(enumerate(rates.tolist()), key=lambda entry: -entry[1]):
        fitting = (channel for channel, left in enumerate(room) if left >= rate)
        chosen[node] = channel = next(fitting, room.index(max(room)))
        room[channel] -= rate
    return chosen


def _exchange(start: Ints, costs: Costs, channels: int, seconds_left: SecondsLeft) -> Ints:
    """Move or swap nodes while that lowers the sum of the channels' bounds, taken on a grid of prices."""
    dearest = 2 * np.sqrt(costs.popularity).sum() ** 2
    prices = np.append(0, dearest * np.geomspace(1e-3 / channels**2, 1, 150))
    # One empty seat on each channel makes a move a swap like any other.
    value = np.array([np.append(best_gaps(costs, price)[1], np.zeros(channels)) for price in prices]).T
    chosen = start.copy()
    for _ in range(_MOST_EXCHANGES):
        if seconds_left() <= 0:
            break
        seats = np.append(chosen, np.arange(channels))
        totals = np.array([value[seats == channel].sum(axis=0) - prices for channel in range(channels)])
        bounds = totals.max(axis=1)
        without = totals[seats] - value
        change = np.array([(rest + value).max(axis=1) for rest in without]) - bounds[seats, None]
        change = np.where(seats[:, None] == seats, 0, change + change.T)[: len(costs)]
        node, other = np.unravel_index(change.argmin(), change.shape)
        if change[node, other] > -1e-4 * bounds.sum():
            break
        seats[[node, other]] = seats[[other, node]]
        chosen = seats[: len(costs)]
    return chosen
