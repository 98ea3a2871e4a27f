"""The room and its heat sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from torpor.errors import InputError

MAX_SOURCES = 250_000
MAX_DRIFT_CYCLES = 500_000
MAX_MINUTES = 1e8
MAX_RISE = 1000.0
MAX_DEGREES = 1000.0
MAX_DECAY = 100.0
MIN_BAND = 0.001


@dataclass(frozen=True)
class Room:
    """It follows dT/dt = decay * (outdoor - T), in minutes, and is set to `min` by each ON."""

    outdoor: float = 32.0
    decay: float = 0.02
    min: float = 21.0
    max: float = 24.0

    def __post_init__(self) -> None:
        for key in ("outdoor", "min", "max"):
            if not abs(getattr(self, key)) <= MAX_DEGREES:
                raise InputError(key, f"must be from {-MAX_DEGREES:g} to {MAX_DEGREES:g} degrees")
        if not 0 <= self.decay <= MAX_DECAY:
            raise InputError("decay", f"must be from 0 to {MAX_DECAY:g} a minute")
        if self.max - self.min < MIN_BAND:
            raise InputError("min", f"{self.min:g} must lie below max, {self.max:g}, by {MIN_BAND} or more")

    @cached_property
    def rate(self) -> float:
        """The decay, kept above zero so that a sealed room needs no formulas of its own."""
        return max(self.decay, 1e-100)

    @cached_property
    def pull(self) -> float:
        """The excess over max at which the room would settle by itself."""
        return self.outdoor - self.max

    @cached_property
    def cooled(self) -> float:
        """The excess over max just after an ON, which is negative."""
        return self.min - self.max

    def minutes_to_max(self, excess: float) -> float:
        """How long the room takes to drift to max from this excess over it; infinite if it never does."""
        return math.log1p(-excess / self.pull) / self.rate if excess * self.pull < 0 else math.inf


@dataclass(frozen=True)
class ThermostatProblem:
    """The room starts at min and jumps by `rises[i]` at `times[i]`. Sources past the horizon play no part.

    A plan costs eta for each ON and 1 - eta for each degree-minute above max.
    """

    times: Sequence[float]
    rises: Sequence[float]
    room: Room
    eta: float
    horizon: float

    def __post_init__(self) -> None:
        if len(self.times) != len(self.rises):
            raise InputError("rises", f"there are {len(self.rises)} for {len(self.times)} times")
        if len(self.times) > MAX_SOURCES:
            raise InputError("times", f"there are over {MAX_SOURCES} sources")
        for place, values, most in (("times", self.times, MAX_MINUTES), ("rises", self.rises, MAX_RISE)):
            if not all(0 <= value <= most for value in values):
                raise InputError(place, f"each must be from 0 to {most:g}")
        if not 0 <= self.eta <= 1:
            raise InputError("eta", "must be from 0 to 1")
        if not 0 <= self.horizon <= MAX_MINUTES:
            raise InputError("horizon", f"must be from 0 to {MAX_MINUTES:g} minutes")
        if self.horizon > MAX_DRIFT_CYCLES * self.room.minutes_to_max(self.room.cooled):
            raise InputError("horizon", f"the room would drift from min to max over {MAX_DRIFT_CYCLES} times")

    @property
    def price(self) -> float:
        """The degree-minutes that cost as much as one ON."""
        return self.eta / (1 - self.eta) if self.eta < 1 else math.inf
