"""An accuracy matrix from a drawing of rooms, walls and spots.

A sensor's accuracy falls as 1 − (distance / reach)², and each wall on the way keeps only a share of it.
That is a rule of thumb, not a model of air flow. Lengths are in metres.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from torpor.errors import InputError
from torpor.plan.placement.parts import Floats
from torpor.plan.placement.problem import MAX_ACCURACIES, MAX_LOCATIONS, Accuracy, Need, Problem

MAX_BLOCKS = 20_000
MAX_SIGHT_LINES = 200_000
MAX_WALL_TESTS = 20_000_000
_LEAST_ACCURACY = 0.05
_SAME_WALL = 0.5  # crossings this close together are the two faces of one wall
_NUDGE = 1e-3

Point = tuple[float, float]


@dataclass(frozen=True)
class Room:
    """A rectangle. Its sides are walls that keep `passes` of a sensor's accuracy."""

    name: str
    floor: int
    x: tuple[float, float]
    y: tuple[float, float]
    weight: float
    passes: float
    min_accuracy: Mapping[str, float]

    def holds(self, point: Point) -> bool:
        return self.x[0] <= point[0] <= self.x[1] and self.y[0] <= point[1] <= self.y[1]

    def divisions(self, size: float) -> tuple[int, int]:
        columns, rows = (max(1, math.ceil((high - low) / size - 1e-9)) for low, high in (self.x, self.y))
        return columns, rows

    def cells(self, size: float) -> Iterator["Block"]:
        """Equal rectangles, no longer than `size`, that fill the room."""
        columns, rows = self.divisions(size)
        width, depth = (self.x[1] - self.x[0]) / columns, (self.y[1] - self.y[0]) / rows
        for index in range(columns * rows):
            row, column = divmod(index, columns)
            centre = self.x[0] + (column + 0.5) * width, self.y[0] + (row + 0.5) * depth
            yield Block(f"{self.name}-{index + 1}", self, centre, (width, depth))

    def walls(self) -> list["Wall"]:
        corners = [(self.x[i], self.y[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        return [Wall(self.floor, corners[i - 1], corners[i], self.passes) for i in range(4)]


class Wall(NamedTuple):
    floor: int
    start: Point
    end: Point
    passes: float


class Block(NamedTuple):
    name: str
    room: Room
    centre: Point
    size: tuple[float, float]


class Spot(NamedTuple):
    name: str
    room: Room
    at: Point
    z: float


class SensorType(NamedTuple):
    name: str
    price: float
    reach: float
    accuracy: Mapping[str, float]


@dataclass(frozen=True)
class Building:
    """`quantities` gives the weight of each; a block's is that times its room's weight and its area."""

    rooms: Sequence[Room]
    partitions: Sequence[Wall]
    spots: Sequence[Spot]
    catalogue: Sequence[SensorType]
    quantities: Mapping[str, float]
    block_size: float

    def blocks(self) -> list[Block]:
        count = sum(math.prod(room.divisions(self.block_size)) for room in self.rooms)
        if count > MAX_BLOCKS:
            raise InputError("block_size", f"makes {count:,} blocks; the limit is {MAX_BLOCKS:,}")
        return [block for room in self.rooms for block in room.cells(self.block_size)]

    def walls(self, floor: int) -> list[Wall]:
        sides = [wall for room in self.rooms if room.floor == floor for wall in room.walls()]
        return [wall for wall in (*sides, *self.partitions) if wall.floor == floor and wall.passes < 1]


def derive_problem(building: Building) -> Problem:
    if len(building.spots) > MAX_LOCATIONS:
        raise InputError("spots", f"there are {len(building.spots):,}; the limit is {MAX_LOCATIONS:,}")
    blocks = building.blocks()
    needs = [
        Need(name, quantity, weight * room.weight * math.prod(size), room.min_accuracy.get(quantity, 0.0))
        for name, room, _, size in blocks
        for quantity, weight in building.quantities.items()
    ]
    accuracies: list[Accuracy] = []
    for spot, near, distance, passed in _sight_lines(building, blocks):
        for kind in building.catalogue:
            share = passed * (1 - (distance / kind.reach) ** 2)
            for quantity, accuracy in kind.accuracy.items():
                values = np.round(accuracy * share, 3)
                accuracies += (
                    Accuracy(kind.name, spot.name, near[i].name, quantity, float(values[i]))
                    for i in np.flatnonzero(values >= _LEAST_ACCURACY)
                )
            if len(accuracies) > MAX_ACCURACIES:
                raise _too_fine(MAX_ACCURACIES, "accuracies")
    return Problem({kind.name: kind.price for kind in building.catalogue}, needs, accuracies)


def _too_fine(limit: int, what: str) -> InputError:
    return InputError("block_size", f"makes over {limit:,} {what}; use larger blocks or fewer spots")


def _sight_lines(building: Building, blocks: list[Block]) -> Iterator[tuple[Spot, list[Block], Floats, Floats]]:
    """For each spot: the blocks within reach, their distances, and the share that the walls let through."""
    reach = max((kind.reach for kind in building.catalogue), default=0.0)
    centres = np.array([block.centre for block in blocks])
    floors = np.array([block.room.floor for block in blocks])
    walls = {
        floor: np.array([(*w.start, *w.end, w.passes) for w in building.walls(floor)]).reshape(-1, 5)
        for floor in {spot.room.floor for spot in building.spots}
    }
    lines = tests = 0
    for spot in building.spots:
        # A spot on a wall is on its own room's side of it.
        sides = np.array([spot.room.x, spot.room.y])
        origin = np.clip(spot.at, sides[:, 0] + _NUDGE, sides[:, 1] - _NUDGE)
        near = np.flatnonzero(floors == spot.room.floor)
        near = near[np.hypot(*(centres[near] - origin).T) < reach]
        ends = walls[spot.room.floor][:, :4].reshape(-1, 2, 2) - origin
        close = ((ends.min(axis=1) < reach) & (ends.max(axis=1) > -reach)).all(axis=1)
        lines, tests = lines + near.size, tests + near.size * int(close.sum())
        if lines > MAX_SIGHT_LINES:
            raise _too_fine(MAX_SIGHT_LINES, "lines of sight")
        if tests > MAX_WALL_TESTS:
            raise _too_fine(MAX_WALL_TESTS, "tests against walls")
        rays = centres[near] - origin
        passed = _through_walls(rays, ends[close], walls[spot.room.floor][close, 4])
        yield spot, [blocks[i] for i in near], np.hypot(*rays.T), passed


def _through_walls(rays: Floats, ends: Floats, passes: Floats) -> Floats:
    """The share left of each ray from the origin. Of walls that lie together, the tightest counts, once."""
    start, along = ends[:, 0], ends[:, 1] - ends[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = _cross(rays[:, None], along)
        on_ray, on_wall = _cross(start, along) / slant, _cross(start, rays[:, None]) / slant
    ray, wall = np.nonzero((on_ray > 0) & (on_ray < 1) & (on_wall > -1e-9) & (on_wall < 1 + 1e-9))
    metres = on_ray[ray, wall] * np.hypot(*rays[ray].T)
    order = np.lexsort((metres, ray))
    ray, wall, metres = ray[order], wall[order], metres[order]
    first = np.flatnonzero((np.diff(ray, prepend=-1) > 0) | (np.diff(metres, prepend=0) > _SAME_WALL))
    passed = np.ones(len(rays))
    np.multiply.at(passed, ray[first], np.minimum.reduceat(passes[wall], first))
    return passed


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
