"""What the lighting planner is asked, and what it answers. Lamps and sensors go by their index."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from torpor.errors import InputError
from torpor.plan.lights.zoning import Zone

MAX_LAMPS = 2000
MAX_SENSORS = 2000
MAX_LUX = 1e9

# A unit of work is roughly a millisecond on a desktop core, but it is counted, not timed.
DEFAULT_WORK = 2500
QUICK_WORK = 50


@dataclass(frozen=True, eq=False)
class LightsProblem:
    """A single number stands for every sensor, or every lamp."""

    lux: ArrayLike  # a row per sensor and a column per lamp: what that lamp adds at full level
    low: ArrayLike
    high: ArrayLike  # may be infinite
    daylight: ArrayLike = 0.0  # what each sensor reads with every lamp off
    zone_threshold: float | None = None  # None: all sensors are one zone
    dimmable: ArrayLike = False
    fixed: Mapping[int, float] = field(default_factory=dict)  # lamp -> the level that it keeps
    current: ArrayLike = 0.0  # the levels now
    switch_cost: float = 0.0  # the lux of spread that one switching must save


@dataclass(frozen=True, eq=False)
class LightsPlan:
    levels: np.ndarray  # per lamp, 0 to 1
    readings: np.ndarray  # per sensor, daylight included
    too_dark: tuple[int, ...]
    too_bright: tuple[int, ...]
    zones: tuple[Zone, ...]
    switchings: float  # the summed change of level of the lamps that are not fixed
    cost: float  # the zones' spreads plus the cost of the switchings
    lower_bound: float  # no setting that is as near to the ranges costs less
    violation: float  # lux outside the ranges, summed over the sensors
    violation_bound: float  # no setting has less; above 0 it proves that none fits
    optimal: bool

    @property
    def on(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.levels).tolist())

    @property
    def feasible(self) -> bool:
        return not self.too_dark and not self.too_bright

    @property
    def spread(self) -> float:
        """The population standard deviation over all sensors, whatever their zones."""
        return float(self.readings.std())


@dataclass(frozen=True, eq=False)
class Building:
    """A problem that has been checked, with every value spelt out per sensor or per lamp."""

    lux: np.ndarray
    low: np.ndarray
    high: np.ndarray
    daylight: np.ndarray
    dimmable: np.ndarray
    free: np.ndarray  # the lamps that are not fixed, as a mask
    current: np.ndarray  # a fixed lamp stands at its fixed level
    switch_cost: float


def check(problem: LightsProblem) -> Building:
    lux = _numbers("lux", problem.lux, MAX_LUX)
    if lux.ndim != 2 or not lux.size:
        raise InputError("lux", "needs a row per sensor and a column per lamp, at least one of each")
    sensors, lamps = lux.shape
    if sensors > MAX_SENSORS or lamps > MAX_LAMPS:
        raise InputError("lux", f"at most {MAX_SENSORS} sensors and {MAX_LAMPS} lamps can be planned")
    low = _each("low", problem.low, MAX_LUX, sensors)
    high = _each("high", problem.high, np.inf, sensors)
    if (low > high).any():
        raise InputError("low", f"lies above high for sensor {np.argmax(low > high)}")
    if problem.zone_threshold is not None:
        _each("zone_threshold", problem.zone_threshold, MAX_LUX, 1)
    current = _each("current", problem.current, 1, lamps)
    free = np.ones(lamps, bool)
    for lamp, level in problem.fixed.items():
        if not isinstance(lamp, int | np.integer) or not 0 <= lamp < lamps:
            raise InputError("fixed", f"there is no lamp {lamp!r}")
        current[lamp] = _each("fixed", level, 1, 1)[0]
        free[lamp] = False
    return Building(
        lux=lux,
        low=low,
        high=high,
        daylight=_each("daylight", problem.daylight, MAX_LUX, sensors),
        dimmable=_each("dimmable", problem.dimmable, 1, lamps) > 0,
        free=free,
        current=current,
        switch_cost=float(_each("switch_cost", problem.switch_cost, MAX_LUX, 1)[0]),
    )


def _numbers(name: str, values: ArrayLike, most: float) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(name, "is not an array of numbers") from None
    wrong = ~((array >= 0) & (array <= most))
    if wrong.any():
        raise InputError(name, f"must lie from 0 to {most:g}, not {array[wrong][0]:g}")
    return array


def _each(name: str, values: ArrayLike, most: float, count: int) -> np.ndarray:
    array = _numbers(name, values, most)
    if array.shape not in ((), (count,)):
        raise InputError(name, f"needs {count} values, not {array.size}")
    return np.full(count, array)
