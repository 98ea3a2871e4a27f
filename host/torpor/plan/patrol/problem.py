"""What a patrol is planned from."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from numbers import Integral

from torpor.errors import InputError, suggest

MAX_SITES = 200
MAX_CAMERAS = 32
MAX_HORIZON = 10_000
MAX_TURN = 1000
MIN_COST, MAX_COST = 1e-30, 1e12
OBJECTIVES = ("mean", "worst")

Cycle = Sequence[str | None]
"""What one camera sees in each slot: a site's name, or None while it turns."""


@dataclass(frozen=True)
class Site:
    """In its k-th unseen slot in a row, a site costs `fixed_cost + gap_cost * k`."""

    name: str
    fixed_cost: float
    gap_cost: float

    def __post_init__(self) -> None:
        for key in ("fixed_cost", "gap_cost"):
            if getattr(self, key) != 0 and not MIN_COST <= getattr(self, key) <= MAX_COST:
                raise InputError(f"site {self.name!r}", f"{key} must be 0, or from {MIN_COST} to {MAX_COST:g}")


@dataclass(frozen=True)
class Camera:
    """`turns[i][j]` is the number of empty slots on the way from site i to site j, in the problem's order.

    It need not be symmetric. `sees` names the sites within the camera's reach; None means all.
    """

    turns: Sequence[Sequence[int]]
    sees: Collection[str] | None = None

    def can_see(self, site: Site) -> bool:
        return self.sees is None or site.name in self.sees


@dataclass(frozen=True)
class PatrolProblem:
    """With a `horizon` every site starts fresh and the plan ends after that many slots; without, it repeats.

    The objective "mean" is the cost of all sites per slot; "worst" is the most that one site costs in a slot.
    """

    sites: Sequence[Site]
    cameras: Sequence[Camera]
    horizon: int | None = None
    objective: str = "mean"

    def __post_init__(self) -> None:
        _check_count("sites", len(self.sites), MAX_SITES)
        _check_count("cameras", len(self.cameras), MAX_CAMERAS)
        if self.horizon is not None:
            _check_count("horizon", self.horizon, MAX_HORIZON)
        if self.objective not in OBJECTIVES:
            raise InputError("objective", f"unknown; {suggest(self.objective, OBJECTIVES)}")
        names = [site.name for site in self.sites]
        for number, camera in enumerate(self.cameras, 1):
            _check_camera(f"camera {number}", camera, names)
        for site in self.sites:
            if names.count(site.name) > 1:
                raise InputError(f"site {site.name!r}", "the name is used twice")
            if not any(camera.can_see(site) for camera in self.cameras):
                raise InputError(f"site {site.name!r}", "no camera can see it")


def sweep_turns(angles: Sequence[tuple[float, float]], sweep: float) -> list[list[int]]:
    """The turns between (pan, tilt) pairs of a head that moves `sweep` degrees a slot on both axes."""
    if not 0 < sweep < math.inf:
        raise InputError("sweep", "must be a number above 0")
    if not all(math.isfinite(angle) for pair in angles for angle in pair):
        raise InputError("angles", "must be finite")

    def empty_slots(degrees: float) -> int:
        slots = round(degrees / sweep, 9)  # so that 0.4 - 0.1 is one sweep of 0.3
        if slots > MAX_TURN + 1:
            raise InputError("sweep", f"a turn of {degrees:g} degrees would take over {MAX_TURN} slots")
        return max(0, math.ceil(slots) - 1)

    return [[empty_slots(max(abs(pan - p), abs(tilt - t))) for p, t in angles] for pan, tilt in angles]


def _check_count(place: str, count: int, most: int) -> None:
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise InputError(place, f"must number from 1 to {most}, not {count}")


def _check_camera(place: str, camera: Camera, names: Sequence[str]) -> None:
    if len(camera.turns) != len(names) or any(len(row) != len(names) for row in camera.turns):
        raise InputError(place, f"turns must have {len(names)} rows and columns, one for each site")
    for index, row in enumerate(camera.turns):
        if not all(0 <= slots <= MAX_TURN and slots == int(slots) for slots in set(row)):
            raise InputError(place, f"turns from {names[index]!r} must be whole slots from 0 to {MAX_TURN}")
        if row[index]:
            raise InputError(place, f"staying at {names[index]!r} must take no slot")
    for name in camera.sees or ():
        if name not in names:
            raise InputError(place, f"no site is called {name!r}; {suggest(name, names)}")
