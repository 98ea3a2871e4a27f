"""Lux from the geometry of a room. Metres and degrees; z points up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from torpor.errors import InputError

_FARTHEST = 1e6
_NEAREST = 0.05  # the inverse square has no end, but a lamp has a size


@dataclass(frozen=True, eq=False)
class Luminaire:
    """Type C photometry: vertical angles from straight down, horizontal ones anticlockwise from above."""

    vertical: np.ndarray  # rising, within 0 to 180; there is no light beyond them
    horizontal: np.ndarray  # rising, over at least 0 to 360
    candela: np.ndarray  # a row per horizontal angle
    watts: float = 0.0
    name: str = ""

    def intensity(self, vertical: ArrayLike, horizontal: ArrayLike = 0.0) -> np.ndarray:
        """Candela in each direction, interpolated linearly."""
        down, around = np.asarray(vertical, float), np.asarray(horizontal, float) % 360
        row, across = _between(self.horizontal, around)
        column, along = _between(self.vertical, down)
        near, far = (
            self.candela[plane, column] * (1 - along) + self.candela[plane, column + 1] * along
            for plane in (row, row + 1)
        )
        measured = (down >= self.vertical[0]) & (down <= self.vertical[-1])
        return (near * (1 - across) + far * across) * measured

    @property
    def lumens(self) -> float:
        """The intensity summed over the sphere."""
        down, around = np.meshgrid(np.arange(0.25, 180, 0.5), np.arange(1.25, 360, 2.5))
        return float((self.intensity(down, around) * np.sin(np.radians(down))).mean() * 2 * np.pi**2)


def lux_matrix(
    lamps: ArrayLike, luminaires: Luminaire | Sequence[Luminaire], sensors: ArrayLike, turns: ArrayLike = 0.0
) -> np.ndarray:
    """Direct light on sensors that face up: a row per sensor, a column per lamp. No reflection or shade.

    `lamps` and `sensors` are rows of x, y, z. `turns` is the angle from the x axis to each lamp's 0° plane.
    """
    lamp_points, sensor_points = _points("lamps", lamps), _points("sensors", sensors)
    count = len(lamp_points)
    if isinstance(luminaires, Luminaire):
        luminaires = [luminaires] * count
    if len(luminaires) != count:
        raise InputError("luminaires", f"needs one for each of the {count} lamps, not {len(luminaires)}")
    angles = np.asarray(turns, float)
    if angles.shape not in ((), (count,)) or not np.isfinite(angles).all():
        raise InputError("turns", f"needs one finite angle, or one for each of the {count} lamps")
    lux = np.zeros((len(sensor_points), count))
    for lamp, turn in enumerate(np.broadcast_to(angles, count)):
        x, y, z = (sensor_points - lamp_points[lamp]).T
        aside = np.hypot(x, y)
        down = np.arctan2(aside, -z)
        candela = luminaires[lamp].intensity(np.degrees(down), np.degrees(np.arctan2(y, x)) - turn)
        lux[:, lamp] = np.where(z < 0, candela * np.cos(down), 0) / np.hypot(aside, z).clip(_NEAREST) ** 2
    return lux


def _between(grid: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The interval of `grid` that holds each angle, and how far along it the angle lies."""
    place = np.interp(angles, grid, np.arange(len(grid)))
    interval = np.minimum(place.astype(int), len(grid) - 2)
    return interval, place - interval


def _points(name: str, rows: ArrayLike) -> np.ndarray:
    try:
        points = np.asarray(rows, float)
    except (TypeError, ValueError):
        raise InputError(name, "needs rows of x, y, z") from None
    if points.size and points.shape[1:] != (3,):
        raise InputError(name, "needs rows of x, y, z")
    if not (np.abs(points) <= _FARTHEST).all():
        raise InputError(name, f"every position must lie within {_FARTHEST:g} m of the origin")
    return points.reshape(-1, 3)
