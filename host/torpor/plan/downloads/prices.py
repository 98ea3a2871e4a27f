"""Prices for air time, from the linear relaxation by a first-order method, and the bound that they give.

Any prices give a valid bound, so the method can stop at any moment, which the simplex method cannot.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from torpor.plan.deadline import SecondsLeft
from torpor.plan.downloads.candidates import Candidates
from torpor.plan.downloads.interference import Floats, Ints
from torpor.plan.downloads.program import build_program

_CORE_ENTRIES = 150_000
_CORE_A_JOB = 8
_PRICING_ROUNDS, _PRICING_STEPS, _PRICING_WORK = 14, 80, 4e8
_DIVING_ROUNDS, _DIVING_STEPS, _DIVING_WORK = 100, 40, 5e8
_PRIMAL_WEIGHT = 0.6
_OVERSHOOT = 1.8


@dataclass(frozen=True)
class Relaxation:
    bound: float
    loss: Floats  # a schedule with this candidate is worth at most the bound less this
    values: Floats  # the fractional schedule
    prices: Floats
    steps: csc_array
    core: Ints


def relax(candidates: Candidates, rng: np.random.Generator, seconds_left: SecondsLeft) -> Relaxation:
    """Solve over a core of promising candidates, and renew the core from the prices after each round."""
    program = build_program(candidates)
    steps, profit, jobs = program.steps(), candidates.profit, program.job_row.max() + 1
    size = max(_CORE_ENTRIES * len(candidates) // max(steps.nnz, 1), _CORE_A_JOB * jobs)
    values, prices = np.zeros(len(candidates)), np.zeros(program.rows)
    tie_break = rng.random(len(candidates))
    core = least(tie_break, size)

    def price_bound() -> tuple[float, Floats]:
        """Pay for all the air, and let each job alone take the download that gains it most."""
        air_prices = np.where(np.arange(program.rows) < jobs, 0, prices)
        gain = profit - _charges(steps, air_prices)
        best_gain = np.zeros(jobs)
        np.maximum.at(best_gain, program.job_row, gain)
        return float(air_prices.sum() + best_gain.sum()), best_gain[program.job_row] - gain

    best = price_bound()
    for _ in range(_affordable(_PRICING_ROUNDS, _PRICING_WORK / _PRICING_STEPS, steps[:, core])):
        if seconds_left() <= 0:
            break
        solved, prices = _iterate(steps[:, core], profit[core], values[core], prices, _PRICING_STEPS)
        values = np.zeros(len(candidates))
        values[core] = solved
        best = min(best, price_bound(), key=lambda found: found[0])
        shortfall = _charges(steps, prices) - profit * (1 - 1e-3 * tie_break)
        core = least(np.where(values > 1e-4, -np.inf, shortfall), size)
    return Relaxation(*best, values, prices, steps, core)


def dive(candidates: Candidates, relaxation: Relaxation, seconds_left: SecondsLeft) -> Ints:
    """Fix the surest downloads a batch at a time, early ones first, solving the rest again in between."""
    core, steps = candidates[relaxation.core], relaxation.steps[:, relaxation.core]
    values, prices = relaxation.values[relaxation.core], relaxation.prices
    rounds = _affordable(_DIVING_ROUNDS, _DIVING_WORK / _DIVING_STEPS, steps)
    batch = 1 + int(values.sum() / rounds)
    by_start = np.argsort(core.start, kind="stable")
    free = np.ones(len(core), bool)
    taken: list[int] = []
    for _ in range(2 * rounds):
        if not free.any() or seconds_left() <= 0:
            break
        live = by_start[free[by_start]]
        values[live], prices = _iterate(steps[:, live], core.profit[live], values[live], prices, _DIVING_STEPS)
        sureness = values[live] * np.exp(-np.cumsum(values[live]) / (3 * max(batch, 9)))
        taken += core.take(live[np.argsort(-sureness, kind="stable")[:batch]], free)
    taken += core.take(np.argsort(-values, kind="stable"), free)
    return candidates.complete(relaxation.core[taken])


def _affordable(rounds: int, work: float, steps: csc_array) -> int:
    return int(np.clip(work / (steps.nnz + 4 * steps.shape[0]), 3, rounds))


def least(keys: Floats, count: int) -> Ints:
    """The rising indices of the `count` smallest keys."""
    return np.arange(len(keys)) if count >= len(keys) else np.sort(np.argpartition(keys, count)[:count])


def _iterate(steps: csc_array, profit: Floats, values: Floats, prices: Floats, count: int) -> tuple[Floats, Floats]:
    """Over-relaxed primal-dual hybrid gradient steps, with Pock and Chambolle's diagonal step sizes."""
    transposed = steps.T
    weight = _PRIMAL_WEIGHT / profit.mean()
    value_step = weight / _charges(steps, np.ones(len(prices)))
    price_step = 1 / weight / np.maximum(np.cumsum(steps @ np.ones(len(profit)))[:-1], 1)
    running = np.zeros(len(prices) + 1)
    new_values, new_prices = values, prices
    for _ in range(count):
        np.cumsum(prices, out=running[1:])
        new_values = np.maximum(values + value_step * (profit + transposed @ running), 0)
        change = new_values - values
        load = np.cumsum(steps @ (new_values + change))[:-1]
        new_prices = np.maximum(prices + price_step * (load - 1), 0)
        values, prices = values + _OVERSHOOT * change, prices + _OVERSHOOT * (new_prices - prices)
    return new_values, new_prices


def _charges(steps: csc_array, prices: Floats) -> Floats:
    """For each candidate, the sum of the prices of its rows."""
    return -(steps.T @ np.append(0, np.cumsum(prices)))
