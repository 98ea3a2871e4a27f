"""The exact long-run score of static prices in a building of finite size (4.5), and the best such prices.

Loads that do not fit are turned away, which makes a loss system with a product-form distribution. The
recursion of Kaufman and Roberts sums it by kW in use, where the paper has to simulate.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft
from torpor.plan.prices.model import SLACK, LoadClass, Market, Score

MAX_SCORE_WORK = 1_000_000  # steps of power times classes
MAX_TUNE_WORK = 200_000  # the same, times classes again for the gradient
_MAX_TUNE_STEPS = 60
_RESCALE = 1e150


class SteadyState:
    def __init__(self, market: Market, requests: LoadClass) -> None:
        self._market = market
        self.classes = [*market.classes, requests]
        powers = [Fraction(f"{load.kw:.12g}") for load in self.classes]
        scale = math.lcm(*(power.denominator for power in powers))
        step = Fraction(math.gcd(*(int(power * scale) for power in powers)), scale)
        self._sizes = [int(power / step) for power in powers]
        self._room = int(market.capacity * SLACK / step)
        self.work = (self._room + 1) * len(self.classes)

    def score(self, rates: Sequence[float]) -> Score:
        offered = [rate / load.departure_rate for load, rate in zip(self.classes, rates, strict=True)]
        log_within = np.logaddexp.accumulate(self._log_weights(offered[:-1]))
        request_size = self._sizes[-1]
        most = min(self._market.most_requests, self._room // request_size) if offered[-1] else 0
        counts = np.arange(most + 1)
        log_requests = np.append(0, np.cumsum(np.log(offered[-1] / counts[1:])))

        def log_total(room: int, requests: int) -> float:
            """The weight of all states with at most so much power in use and so many requests."""
            if room < 0 or requests < 0:
                return -math.inf
            fit = min(requests, room // request_size) + 1
            left = log_within[room::-1][:: min(request_size, room + 1)][:fit]
            return float(np.logaddexp.reduce(log_requests[:fit] + left))

        with_room = [log_total(self._room - size, most) for size in self._sizes[:-1]]
        with_room.append(log_total(self._room - request_size, most - 1))
        admitted = np.exp(np.array(with_room) - log_total(self._room, most))
        active = admitted * offered
        idle = max(0.0, self._market.capacity - float(active @ [load.kw for load in self.classes]))
        worth = [rate * load.worth_at(rate) for load, rate in zip(self.classes, rates, strict=True)]
        return Score(float(admitted @ worth) - self._market.idle_penalty * idle, tuple(active.tolist()), idle)

    def _log_weights(self, offered: Sequence[float]) -> NDArray[np.float64]:
        """For each step of power, the log weight of the loads using exactly that much."""
        terms = [(size, size * mean) for size, mean in zip(self._sizes, offered, strict=False) if size <= self._room]
        reach = max((size for size, _ in terms), default=1)
        recent = [0.0] * (reach - 1) + [1.0]
        logs = np.full(self._room + 1, -math.inf)
        logs[0] = shift = 0.0
        for used in range(1, self._room + 1):
            weight = sum(factor * recent[-size] for size, factor in terms) / used
            recent.append(weight)
            if weight:
                logs[used] = math.log(weight) + shift
            if weight > _RESCALE:
                recent = [value / weight for value in recent[-reach:]]
                shift += math.log(weight)
        return logs


def tune(steady: SteadyState, rates: list[float], seconds_left: SecondsLeft) -> list[float]:
    """Climb from `rates` to more welfare (4.6), with admitted requests at the mean that `rates` aims for."""
    from scipy.optimize import minimize

    if steady.work * len(rates) > MAX_TUNE_WORK:
        raise InputError("method", "too many classes or steps of power to tune; round the kW, or use static")
    most = np.array([load.max_arrivals for load in steady.classes])
    wanted = rates[-1] / steady.classes[-1].departure_rate
    start = steady.score(rates)
    scores: dict[tuple[float, ...], Score] = {tuple(rates): start}

    def score(shares: NDArray[np.float64]) -> Score:
        trial = tuple((shares.clip(0, 1) * most).tolist())
        if trial not in scores:
            if seconds_left() <= 0:
                raise TimeoutError
            scores[trial] = steady.score(trial)
        return scores[trial]

    def miss(result: Score) -> float:
        return (result.active[-1] - wanted) / max(wanted, 1)

    with suppress(TimeoutError):
        minimize(
            lambda shares: -score(shares).welfare / max(abs(start.welfare), 1e-9),
            np.array([rate / top if top else 0 for rate, top in zip(rates, most, strict=True)]),
            method="SLSQP",
            bounds=[(0, 1)] * len(rates),
            constraints={"type": "eq", "fun": lambda shares: miss(score(shares))} if wanted else (),
            options={"maxiter": _MAX_TUNE_STEPS, "ftol": 1e-9, "eps": 1e-6},
        )
    # Of the trials that are no worse than the start, the best that is neutral, or else the nearest to it.
    better = [trial for trial, result in scores.items() if result.welfare >= start.welfare]
    return list(min(better, key=lambda trial: (max(abs(miss(scores[trial])), 1e-5), -scores[trial].welfare)))
