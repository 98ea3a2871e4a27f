"""The paper's experiment (4.6): loads and requests come and go at random, under prices set each period."""

import math
import random
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from torpor.errors import InputError
from torpor.plan.prices.model import PERIOD_MINUTES, SLACK, Market, Period, check_range

MAX_PERIODS = 2016  # a week
MAX_WORK = 50_000_000  # events, each weighed by the classes that it has to choose from
_SAMPLES_A_MINUTE = 10


@dataclass(frozen=True, eq=False)
class Run:
    minutes: NDArray[np.float64]
    active: NDArray[np.int64]  # a row per sample, a column per class and a last one for the requests
    load_kw: NDArray[np.float64]
    target_kw: NDArray[np.float64]  # the capacity less what the period's prices leave to requests

    @property
    def mean_active(self) -> list[float]:
        return list(self.active.mean(axis=0).tolist())

    @property
    def settled_error_kw(self) -> float:
        """The mean distance from the target in the last minute of each period, or else at the end."""
        settled = -self.minutes % PERIOD_MINUTES < 1
        settled[-1] = True
        return float(abs(self.load_kw - self.target_kw)[settled].mean())


def paper_requests(reserve: float, periods: int, seed: int = 0) -> list[float]:
    """Requested kW in cycles of three periods: standby, then two drawn from the whole range."""
    draw = random.Random(f"requests {seed}")
    return [draw.uniform(0, 2 * reserve) if period % 3 else reserve for period in range(periods)]


def simulate(market: Market, periods: Sequence[Period], minutes: float, seed: int = 0) -> Run:
    """From an empty building. The periods repeat if the run is longer."""
    check_range("simulate", minutes, 1, MAX_PERIODS * PERIOD_MINUTES)
    kinds = len(market.classes) + 1
    longest = MAX_WORK / (max(2 * sum(period.rates) for period in periods) + _SAMPLES_A_MINUTE) / (kinds + 7)
    if minutes > longest:
        raise InputError("simulate", f"at these arrival rates the limit is {math.floor(longest)} minutes")
    building = _Building(market, seed)
    samples = range(round(minutes * _SAMPLES_A_MINUTE))
    in_force = [periods[int(sample / _SAMPLES_A_MINUTE / PERIOD_MINUTES) % len(periods)] for sample in samples]
    active = np.array([building.run(period.rates, 1 / _SAMPLES_A_MINUTE) for period in in_force])
    return Run(
        (np.array(samples) + 1) / _SAMPLES_A_MINUTE,
        active,
        active[:, :-1] @ np.array([load.kw for load in market.classes], dtype=float),
        np.array([market.capacity - period.requested_kw for period in in_force]),
    )


class _Building:
    def __init__(self, market: Market, seed: int) -> None:
        self._random = random.Random(seed)
        self._kw = [*(load.kw for load in market.classes), market.requests.kw]
        self._leaving = [*(load.departure_rate for load in market.classes), market.requests.departure_rate]
        self._limits = [*(math.inf for _ in market.classes), market.most_requests]
        self._capacity = market.capacity * SLACK
        self._active = [0] * len(self._kw)

    def run(self, arrival_rates: Sequence[float], minutes: float) -> list[int]:
        """Event by event. Waits have no memory, so the one that overruns the end is dropped."""
        active, kinds = self._active, len(self._active)
        room = self._capacity - sum(count * kw for count, kw in zip(active, self._kw, strict=True))
        rates = [*arrival_rates, *(count * rate for count, rate in zip(active, self._leaving, strict=True))]
        while True:
            edges = list(accumulate(rates))
            if not edges[-1] or (minutes := minutes - self._random.expovariate(edges[-1])) < 0:
                return list(active)
            leaves, kind = divmod(bisect(edges, self._random.random() * edges[-1]), kinds)
            if leaves or (self._kw[kind] <= room and active[kind] < self._limits[kind]):
                change = -1 if leaves else 1
                active[kind] += change
                room -= change * self._kw[kind]
                rates[kinds + kind] = active[kind] * self._leaving[kind]
