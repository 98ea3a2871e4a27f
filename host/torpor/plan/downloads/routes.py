"""From routes and access point positions to windows and conflicts, by the paper's models (section 4.4)."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from torpor.errors import InputError
from torpor.plan.downloads.interference import Floats
from torpor.plan.downloads.problem import MAX_CONFLICTS, MAX_MODES, MAX_OPTIONS, Conflict, DownloadProblem, Mode, Option

MAX_MAGNITUDE = 1e12
MAX_CONTACTS = 10_000_000  # waypoints times modes
_ROUNDING = 1e-9

Position = tuple[float, float]


@dataclass(frozen=True)
class Route:
    """A client with one job of `size` megabits, moving straight between waypoints (seconds, x, y)."""

    job: str
    profit: float
    size: float
    waypoints: Sequence[tuple[float, float, float]]

    def __post_init__(self) -> None:
        place = f"job {self.job!r}"
        if not 0 < self.size <= MAX_MAGNITUDE:
            raise InputError(place, f"size must be above 0 and at most {MAX_MAGNITUDE:g}")
        if len(self.waypoints) < 2:
            raise InputError(place, "a route needs at least two waypoints")
        if not all(abs(value) <= MAX_MAGNITUDE for waypoint in self.waypoints for value in waypoint):
            raise InputError(place, f"times and positions must be within ±{MAX_MAGNITUDE:g}")
        if any(after[0] <= before[0] for before, after in itertools.pairwise(self.waypoints)):
            raise InputError(place, "each waypoint must be later than the one before")


@dataclass(frozen=True)
class Radio:
    powers: Sequence[float] = (100, 125, 150, 175, 200)  # over the noise, at one metre
    rates: Sequence[float] = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)  # Mbit/s
    bandwidth: float = 20  # MHz
    slot: float = 1  # seconds
    interference: bool = True

    def __post_init__(self) -> None:
        settings = {"powers": self.powers, "rates": self.rates, "bandwidth": [self.bandwidth], "slot": [self.slot]}
        for name, values in settings.items():
            if not values or not all(1 / MAX_MAGNITUDE <= value <= MAX_MAGNITUDE for value in values):
                raise InputError(name, f"must be from {1 / MAX_MAGNITUDE:g} to {MAX_MAGNITUDE:g}")

    def reach(self, power: float, rate: float) -> float:
        """The distance within which the Shannon capacity, bandwidth * log2(1 + power / d²), exceeds the rate."""
        return math.sqrt(power / math.expm1(min(rate / self.bandwidth * math.log(2), 700)))


def problem_from_routes(routes: Sequence[Route], points: Mapping[str, Position], radio: Radio) -> DownloadProblem:
    levels = list(itertools.product(sorted(set(radio.powers)), sorted(set(radio.rates))))
    count = len(points) * len(levels)
    if not 0 < count <= MAX_MODES:
        raise InputError("access points", f"times powers times rates must be 1 to {MAX_MODES:,}, not {count:,}")
    if count * sum(len(route.waypoints) for route in routes) > MAX_CONTACTS:
        raise InputError("routes", f"waypoints times access points, powers and rates exceed {MAX_CONTACTS:,}")
    if not all(abs(value) <= MAX_MAGNITUDE for position in points.values() for value in position):
        raise InputError("access points", f"positions must be within ±{MAX_MAGNITUDE:g}")
    modes = [Mode(name, *level) for name in points for level in levels]
    centre = np.repeat(np.array(list(points.values()), float), len(levels), axis=0)
    reach = np.tile([radio.reach(*level) for level in levels], len(points))
    rates = [rate for _, rate in levels] * len(points)

    options: list[Option] = []
    for route in routes:
        appears = math.ceil(route.waypoints[0][0] / radio.slot - _ROUNDING)
        for index, enter, leave in _contacts(np.array(route.waypoints, float), centre, reach):
            release = math.ceil(enter / radio.slot - _ROUNDING)
            deadline = math.floor(leave / radio.slot + _ROUNDING)
            duration = max(1, math.ceil(route.size / rates[index] / radio.slot - _ROUNDING))
            if deadline - release >= duration:
                name, power, rate = modes[index]
                options.append(Option(route.job, route.profit, name, release, deadline, duration, power, rate, appears))
        if len(options) > MAX_OPTIONS:
            raise InputError("routes", f"give over {MAX_OPTIONS:,} windows; use fewer powers or rates")
    used = {option.mode for option in options} if radio.interference else set()
    live = [index for index, mode in enumerate(modes) if mode in used]
    return DownloadProblem(options, _overlapping([modes[i] for i in live], centre[live], reach[live]))


def _contacts(waypoints: Floats, centre: Floats, reach: Floats) -> Iterator[tuple[int, float, float]]:
    """Each unbroken stay inside a disc: the disc, and the times of entering and leaving."""
    begin, end = waypoints[:-1, 0], waypoints[1:, 0]
    leg = np.diff(waypoints[:, 1:], axis=0)
    length = np.hypot(*leg.T)
    moving = length > _ROUNDING
    length = np.where(moving, length, 1)
    x, y = (centre[:, None, axis] - waypoints[:-1, 1 + axis] for axis in (0, 1))  # disc by leg
    along = (x * leg[:, 0] + y * leg[:, 1]) / length
    aside = np.where(moving, (x * leg[:, 1] - y * leg[:, 0]) / length, np.hypot(x, y))
    half_chord = np.sqrt(np.maximum(reach[:, None] ** 2 - aside**2, 0))
    enter = np.where(moving, np.clip((along - half_chord) / length, 0, 1), 0)
    leave = np.where(moving, np.clip((along + half_chord) / length, 0, 1), half_chord > 0)
    inside = leave > enter
    goes_on = np.pad(inside[:, :-1] & inside[:, 1:] & (leave[:, :-1] > 1 - _ROUNDING), ((0, 0), (1, 1)))
    entering, leaving = inside & ~goes_on[:, :-1], inside & ~goes_on[:, 1:]
    return zip(
        np.nonzero(entering)[0].tolist(),
        (begin + enter * (end - begin))[entering].tolist(),
        (begin + leave * (end - begin))[leaving].tolist(),
        strict=True,
    )


def _overlapping(modes: list[Mode], centre: Floats, reach: Floats) -> list[Conflict]:
    names = np.unique([mode.access_point for mode in modes], return_inverse=True)[1]
    distance = np.hypot(*(centre[:, None, axis] - centre[:, axis] for axis in (0, 1)))
    overlap = (distance < reach[:, None] + reach) & (names[:, None] < names)
    if overlap.sum() > MAX_CONFLICTS:
        raise InputError("access points", f"give over {MAX_CONFLICTS:,} conflicts; use fewer powers or rates")
    return [(modes[first], modes[second]) for first, second in np.argwhere(overlap).tolist()]
