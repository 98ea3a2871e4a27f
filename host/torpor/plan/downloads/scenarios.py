"""Made-up traffic as in the paper's experiments: a convoy along a line, and random waypoints over a grid."""

import math
import random

from torpor.plan.downloads.routes import Position, Route

_MARGIN = 80.0  # metres; past the reach of the paper's highest power
_PROFITS = range(1, 11)


def grid_points(rows: int, columns: int, spacing: float) -> dict[str, Position]:
    return {f"ap{r * columns + c + 1}": (c * spacing, r * spacing) for r in range(rows) for c in range(columns)}


def convoy(jobs: int, points: dict[str, Position], seconds: float, seed: int) -> list[Route]:
    """Clients that set out within `seconds` and pass all the access points along y = 0, each at its own speed."""
    rng = random.Random(seed)
    (west, east), _ = _field(points)
    return [_route(index, [(west, 0.0), (east, 0.0)], seconds, rng) for index in range(jobs)]


def random_waypoint(jobs: int, points: dict[str, Position], seconds: float, seed: int, legs: int = 1) -> list[Route]:
    """Clients that appear within `seconds`, anywhere around the access points, and head for random places."""
    rng = random.Random(seed)
    across, along = _field(points)
    return [
        _route(index, [(rng.uniform(*across), rng.uniform(*along)) for _ in range(legs + 1)], seconds, rng)
        for index in range(jobs)
    ]


def _field(points: dict[str, Position]) -> list[tuple[float, float]]:
    return [(min(axis) - _MARGIN, max(axis) + _MARGIN) for axis in zip(*points.values(), strict=True)]


def _route(index: int, places: list[Position], seconds: float, rng: random.Random) -> Route:
    """Speeds are 5 to 10 m/s, sizes 1 to 10, and profits 1 to 10 by Zipf's law with exponent 2."""
    waypoints = [(rng.uniform(0, seconds), *places[0])]
    for place in places[1:]:
        time, *here = waypoints[-1]
        waypoints.append((time + math.dist(here, place) / rng.uniform(5, 10), *place))
    profit = rng.choices(_PROFITS, [1 / profit**2 for profit in _PROFITS])[0]
    return Route(f"job{index + 1}", profit, rng.uniform(1, 10), waypoints)
