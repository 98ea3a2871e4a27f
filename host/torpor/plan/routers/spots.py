"""Where a new router could go."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from torpor.plan.building import Building, Position
from torpor.plan.graphs import Floats, lightest_forest

_MOST_SPOTS = 400
_ROOM_SPACING = 4.0  # metres
_GRID_STEP = 0.25  # of the range
_STRIDE = 0.9  # of the range
_MOST_STRIDES = 9


def spots_in(building: Building) -> list[Position]:
    """A grid in each room, as fine as the limit allows; at least its middle."""
    spacing, most = _ROOM_SPACING, max(_MOST_SPOTS, len(building.rooms))
    while sum(math.prod(room.divisions(spacing)) for room in building.rooms) > most:
        spacing *= 1.25
    return [building.position_on(room.floor, cell.centre) for room in building.rooms for cell in room.cells(spacing)]


def spots_among(positions: Sequence[Position], reach: float) -> list[Position]:
    """Where no rooms are known: a grid over the nodes, at the nearest one's height, and steps across each wide gap."""
    points = np.array(positions)
    low, size = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    step = _GRID_STEP * reach
    while np.prod(np.ceil(size / step) + 1) > _MOST_SPOTS:
        step *= 1.25
    xs, ys = (np.linspace(low[axis], low[axis] + size[axis], math.ceil(size[axis] / step) + 1) for axis in (0, 1))
    grid = [np.array([x, y, points[np.hypot(*(points[:, :2] - (x, y)).T).argmin(), 2]]) for x in xs for y in ys]
    return list(dict.fromkeys((x, y, z) for x, y, z in np.round([*_steps(points, reach), *grid], 2).tolist()))


def _steps(points: Floats, reach: float) -> Iterator[Floats]:
    ends = np.array(np.triu_indices(len(points), 1)).T
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    for gap in lightest_forest(len(points), ends, lengths):
        if (strides := math.ceil(lengths[gap] / (_STRIDE * reach))) <= _MOST_STRIDES:
            one, other = points[ends[gap]]
            yield from np.linspace(one, other, strides + 1)[1:-1]
