"""Lower bounds. Each lets the sites be seen independently, sharing only the cameras' time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from torpor.plan.patrol.problem import PatrolProblem

Array = NDArray[np.float64]
_GOLDEN = (math.sqrt(5) - 1) / 2


def lower_bound(problem: PatrolProblem) -> float:
    """Holds for every plan, also one in which cameras share sites."""
    fixed = np.array([site.fixed_cost for site in problem.sites], dtype=float)
    gap = np.array([site.gap_cost for site in problem.sites], dtype=float)
    cameras = len(problem.cameras)
    if len(fixed) <= cameras and all(camera.sees is None for camera in problem.cameras):
        return 0.0
    if problem.objective == "worst":
        return _worst_bound(problem, fixed, gap)
    if problem.horizon:
        return finite_bound(fixed, gap, problem.horizon, cameras)
    turning, shortest = _least_turning(problem)

    def relaxed(price: float) -> float:
        per_visit = price * (1 + turning) - fixed
        ideal = np.maximum(_ideal_periods(per_visit, gap), shortest + 1)
        periods = np.array([np.floor(ideal), np.ceil(ideal)])
        visiting = (fixed + gap * (periods - 1) / 2 + per_visit / periods).min(axis=0)
        never = np.where(gap > 0, np.inf, fixed)
        return float(np.minimum(np.minimum(visiting, never), price).sum()) - price * cameras

    return _maximise(relaxed, _dearest_price(fixed, gap))[1]


def finite_bound(fixed: Array, gap: Array, slots: int, cameras: int = 1) -> float:
    """Of the mean cost from a fresh start: a site's looks do best when they split the horizon evenly."""
    looks = np.arange(slots + 1)
    short, longer = np.divmod(slots - looks, looks + 1)
    waiting = (looks + 1) * short * (short + 1) / 2 + longer * (short + 1)
    costs = np.outer(fixed, slots - looks) + np.outer(gap, waiting)
    savings = np.sort((costs[:, :-1] - costs[:, 1:]).ravel())
    return float(savings[: max(0, len(savings) - slots * cameras)].sum()) / slots


def paper_relaxation(fixed: Array, gap: Array, cameras: int = 1) -> tuple[float, Array]:
    """Alayev's bound on an endless mean cost (his theorem 3.4.4), and its real-valued periods."""

    def periods(price: float) -> Array:
        return np.maximum(_ideal_periods(price - fixed, gap), 1)

    def relaxed(price: float) -> float:
        tau = periods(price)
        visiting = fixed + gap * (tau - 1) / 2 + (price - fixed) / tau
        return float(np.where(gap > 0, visiting, np.minimum(fixed, price)).sum()) - price * cameras

    price, bound = _maximise(relaxed, _dearest_price(fixed, gap))
    return bound, periods(price)


def _ideal_periods(per_visit: Array, gap: Array) -> Array:
    return np.sqrt(2 * np.maximum(per_visit, 0) / np.maximum(gap, 1e-100))


def _dearest_price(fixed: Array, gap: Array) -> float:
    """At this price of a slot the sites would not fill a camera's time, however long the turns."""
    return float(2 * fixed.max() + 4000 * np.sqrt(gap).sum() ** 2)


def _least_turning(problem: PatrolProblem) -> tuple[Array, Array]:
    """For each site: the empty slots that a visit costs a camera, and the shortest absence, at least."""
    count = len(problem.sites)
    turning = np.full(count, np.inf)
    for camera in problem.cameras:
        sees = np.array([camera.can_see(site) for site in problem.sites])
        possible = np.outer(sees, sees) & ~np.eye(count, dtype=bool)
        turns = np.where(possible, np.array(camera.turns), np.inf)
        turning = np.minimum(turning, (turns.min(axis=0) + turns.min(axis=1)) / 2)
    turning[np.isinf(turning)] = 0
    return turning, 2 * turning + 1 if len(problem.cameras) == 1 else np.ones(count)


def _worst_bound(problem: PatrolProblem, fixed: Array, gap: Array) -> float:
    """The least peak at which the looks that it demands still fit into the cameras' time."""
    turning, shortest = _least_turning(problem)

    def allowed_absences(peak: float) -> Array:
        spare = (peak - fixed) / np.maximum(gap, 1e-100)
        return np.where(gap > 0, np.floor(np.maximum(spare, 0) * (1 + 1e-12)), 1e100 * (peak >= fixed))

    def fits(peak: float) -> bool:
        absences = allowed_absences(peak)
        if problem.horizon:
            shares = problem.horizon // (absences + 1) / problem.horizon
        else:
            shares = np.where(absences >= shortest, (1 + turning) / (absences + 1), 1).clip(max=1)
        return bool(shares.sum() <= len(problem.cameras) + 1e-12)

    if fits(0):
        return 0.0
    low, high = 0.0, float((fixed + gap * len(fixed) * (2 + 2 * turning.max())).max())
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return float(f"{high:.11g}")


def _maximise(concave: Callable[[float], float], high: float) -> tuple[float, float]:
    """Golden-section search from 0 to `high`: the best argument and its value."""
    low = 0.0
    for _ in range(80):
        step = _GOLDEN * (high - low)
        if concave(high - step) < concave(low + step):
            low = high - step
        else:
            high = low + step
    return low, max(0.0, concave(low))
