"""The cheapest ON times when every source is known.

The paper's dynamic program fires only at arrivals. A room that warms by itself also needs ONs between
them, so this one adds a grid of moments. What the grid can lose is bounded, and slide.py wins it back.
"""

import math

import numpy as np
from numpy.typing import NDArray

from torpor.plan.deadline import SecondsLeft
from torpor.plan.thermostat.problem import Room
from torpor.plan.thermostat.timeline import Array, Timeline, discomfort

Indices = NDArray[np.intp]

DEFAULT_WORK = 15_000_000
_BLOCK = 48
_FEWEST_STEPS, _MOST_STEPS = 4, 1000  # of the grid, in a cycle of the online timer
_NO_ON = -1
_EARLIER = np.tri(_BLOCK, k=-1)
_ONLY_EARLIER = np.where(_EARLIER, 0, np.inf)


def grid_moments(timeline: Timeline, cycles: int, work: float) -> Array:
    """The arrivals and a grid, as fine as `work` allows when about `cycles` ONs are needed."""
    if timeline.room.outdoor <= timeline.room.min or timeline.room.decay == 0:
        return timeline.times  # waiting for an ON then buys nothing
    steps = (math.sqrt(_BLOCK**2 + 4 * work / cycles) - _BLOCK) / 2
    count = cycles * min(max(int(steps), _FEWEST_STEPS), _MOST_STEPS)
    lengths = np.diff(timeline.times)
    parts = np.ceil(lengths * count / timeline.horizon).astype(np.int64).clip(min=1)
    stretch = np.repeat(np.arange(len(parts)), parts)
    part = np.arange(len(stretch)) - (np.cumsum(parts) - parts)[stretch]
    return np.append(timeline.times[stretch] + part * (lengths / parts)[stretch], timeline.horizon)


def rounding_loss(room: Room, step: float) -> float:
    """The most degree-minutes that an ON can lose by keeping to moments `step` apart.

    Round each ON at random to a neighbouring moment, without bias. The mean cost rises by at most
    curvature * step² / 8, and for the discomfort after the ON also by at most its range of slopes * step / 4.
    """
    warming = room.outdoor - room.min
    if warming <= 0 or room.decay == 0:
        return 0.0
    after = warming * step / 4
    if room.pull <= 0:
        return after
    per_curvature = room.decay * step**2 / 8
    return room.pull * per_curvature + min(after, warming**2 / room.pull * per_curvature)


def best_among(timeline: Timeline, moments: Array, price: float, seconds_left: SecondsLeft) -> Array | None:
    """The cheapest ON times out of `moments`, or None if time runs out.

    A state is the moment of the last ON. Moments are taken a block at a time, as one matrix of the
    discomfort from each state to each moment. A state that is both warmer and dearer than another is dropped.
    """
    room = timeline.room
    uncooled = timeline.uncooled(moments)
    removed = uncooled - room.cooled
    lengths = np.diff(moments)
    earlier = np.empty(len(moments), dtype=np.int64)
    states, costs, cooling = np.array([_NO_ON]), np.zeros(1), np.zeros(1)
    if timeline.rises[0]:
        earlier[0] = _NO_ON
        states, costs, cooling = np.array([_NO_ON, 0]), np.array([0, price]), np.array([0, removed[0]])
    for first in range(0, len(lengths), _BLOCK):
        if seconds_left() <= 0:
            return None
        last = min(first + _BLOCK, len(lengths))
        starts, ends, size = slice(first, last), slice(first + 1, last + 1), last - first
        edges = moments[first : last + 1, None]
        since = np.concatenate([np.full(len(states), moments[first]), moments[ends]])
        coolings = np.exp(np.abs(edges - since) * -room.rate) * np.concatenate([cooling, removed[ends]])
        pieces = discomfort(room, uncooled[starts, None] - coolings[:-1], lengths[starts, None])
        pieces[:, -size:] *= _EARLIER[:size, :size]
        felt = np.cumsum(pieces, axis=0)
        states = np.concatenate([states, np.arange(first + 1, last + 1)])
        costs, chosen = _fire(costs, felt + price)
        earlier[ends] = states[chosen]
        costs += felt[-1]
        useful = _undominated(costs, coolings[-1])
        states, costs, cooling = states[useful], costs[useful], coolings[-1, useful]
    path = [states[costs.argmin()]]
    while path[-1] != _NO_ON:
        path.append(earlier[path[-1]])
    return moments[path[-2::-1]]


def _fire(costs: Array, moves: Array) -> tuple[Array, Indices]:
    """The cost of every state, old and new, and the state from which each new one is best reached.

    `moves` has a row for each new state and a column for every state.
    """
    old, new = len(costs), len(moves)
    moves[:, old:] += _ONLY_EARLIER[:new, :new]
    rows = np.arange(new) * (old + new)
    costs = np.concatenate([costs, np.full(new, np.inf)])
    while True:
        totals = moves + costs
        chosen = totals.argmin(axis=1)
        firing = totals.take(rows + chosen)
        if firing.tobytes() == costs[old:].tobytes():
            return costs, chosen
        costs[old:] = firing


def _undominated(costs: Array, cooling: Array) -> Indices:
    coolest_first = (-cooling).argsort(kind="stable")
    ranked = costs[coolest_first]
    useful = np.ones(len(costs), dtype=bool)
    useful[1:] = ranked[1:] < np.minimum.accumulate(ranked)[:-1]
    return coolest_first[useful]
