"""The part of a building that one search works on, and the score that every search minimises."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from torpor.plan.lights.problem import Building
from torpor.plan.lights.zoning import Zone

RANGE_TOLERANCE = 1e-9  # relative, so that 0.1 + 0.2 is not above 0.3


@dataclass(frozen=True, eq=False)
class Room:
    """Free lamps and the sensors that they light. Light is in units of `unit` lux, so about 1.

    Methods take one setting of the lamps, or a stack of them.
    """

    lux: np.ndarray
    background: np.ndarray  # daylight, and the lamps that this search may not touch
    low: np.ndarray
    high: np.ndarray
    zone_mean: np.ndarray  # sensors × zones: readings @ zone_mean is each zone's mean
    dimmable: np.ndarray
    current: np.ndarray
    switch_cost: float
    penalty: float
    unit: float

    @property
    def lamps(self) -> int:
        return self.lux.shape[1]

    @property
    def sensors(self) -> int:
        return self.lux.shape[0]

    @cached_property
    def members(self) -> np.ndarray:
        """Zones × sensors, 1 where the sensor is in the zone."""
        return (self.zone_mean.T > 0).astype(float)

    @cached_property
    def brightest(self) -> np.ndarray:
        return self.background + self.lux.sum(axis=1)

    def readings(self, levels: np.ndarray) -> np.ndarray:
        return self.background + levels @ self.lux.T

    def deviations(self, readings: np.ndarray) -> np.ndarray:
        """From the zone's mean, and scaled so that their length over a zone is its spread."""
        return (readings - readings @ self.zone_mean @ self.members) * self.deviation_scale

    @cached_property
    def deviation_scale(self) -> np.ndarray:
        return np.sqrt(self.zone_mean.sum(axis=1))

    def spreads(self, readings: np.ndarray) -> np.ndarray:
        return np.sqrt(self.deviations(readings) ** 2 @ self.members.T)

    def outside(self, readings: np.ndarray) -> np.ndarray:
        return np.maximum(np.maximum(self.low - readings, readings - self.high), 0)

    def violation(self, readings: np.ndarray) -> np.ndarray:
        return self.outside(readings).sum(axis=-1)

    def switching(self, levels: np.ndarray) -> np.ndarray:
        return self.switch_cost * np.abs(levels - self.current).sum(axis=-1)

    def score(self, levels: np.ndarray) -> np.ndarray:
        """Spread and switchings, outweighed by any light out of range."""
        readings = self.readings(levels)
        cost = self.spreads(readings).sum(axis=-1) + self.switching(levels)
        return cost + self.penalty * self.violation(readings)

    def best_of(self, *settings: np.ndarray) -> np.ndarray:
        """The first of those that score least."""
        return min(settings, key=lambda levels: float(self.score(levels)))

    def precision(self, score: float) -> float:
        """How near a bound must come to a score to prove it."""
        return 1e-4 + 1e-6 * score if self.dimmable.any() else 1e-9 + 1e-14 * score

    def with_only(self, lamps: np.ndarray, levels: np.ndarray) -> "Room":
        """The room in which all other lamps stay at `levels`. Their switchings are left out."""
        others = levels.copy()
        others[lamps] = 0
        return replace(
            self,
            lux=self.lux[:, lamps],
            background=self.readings(others),
            dimmable=self.dimmable[lamps],
            current=self.current[lamps],
        )


@dataclass(frozen=True, eq=False)
class Found:
    levels: np.ndarray
    bound: float = 0.0  # no setting of the room scores less


def range_penalty(dearest_switching: float, *, dimmed: bool) -> float:
    """The weight of light out of range, against spread. Finding levels numerically bears less."""
    return (1e4 if dimmed else 1e8) * (1 + dearest_switching)


def make_room(building: Building, zones: Sequence[Zone], lamps: np.ndarray) -> Room:
    """The sensors of `zones` under the free `lamps`, the fixed lamps and daylight."""
    sensors = [sensor for zone in zones for sensor in zone.sensors]
    sizes = np.array([len(zone.sensors) for zone in zones])
    rows = building.lux[sensors]
    lux, low = rows[:, lamps], building.low[sensors]
    background = building.daylight[sensors] + rows @ (building.current * ~building.free)
    # A power of two, since dividing by one rounds nothing.
    unit = float(2 ** np.floor(np.log2(max(low.max(), background.max(), lux.max(initial=0), 1e-9))))
    out_of_reach = low + background + lux.sum(axis=1) + unit
    dimmable = building.dimmable[lamps]
    switch_cost = building.switch_cost / unit
    return Room(
        lux=lux / unit,
        background=background / unit,
        low=low / unit * (1 - RANGE_TOLERANCE),
        high=np.minimum(building.high[sensors], out_of_reach) / unit * (1 + RANGE_TOLERANCE),
        zone_mean=np.repeat(np.diag(1 / sizes), sizes, axis=0),
        dimmable=dimmable,
        current=building.current[lamps],
        switch_cost=switch_cost,
        penalty=range_penalty(switch_cost * len(lamps), dimmed=bool(dimmable.any())),
        unit=unit,
    )
