"""The default method on one channel: spread pages at the bound's rates, then swap near slots."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from torpor.plan.broadcast.beam import beam_cycles
from torpor.plan.broadcast.bound import Relaxation, relax
from torpor.plan.broadcast.costs import SILENT, Costs, Floats, Ints
from torpor.plan.broadcast.paper import one_sensor
from torpor.plan.broadcast.spread import interleave
from torpor.plan.broadcast.swaps import swap_near_slots
from torpor.plan.deadline import SecondsLeft

# Work is counted in slots visited; a numpy pass has a fixed cost as well, worth this many slots.
_PASS_OVERHEAD = 2_500
_SCREENING_WORK = 2_000_000
_ANNEALING_WORK = 9_000_000
_BEAM_WORK = 8_000_000
_BEAM_NODES, _BEAM_GAP = 40, 400
_LENGTHS_TRIED = 200
_CLOSE_ENOUGH = 2.5e-4  # of the bound, for more nodes than the beam takes


@dataclass(frozen=True)
class Budget:
    effort: float  # this channel's share of the whole work, up to 1
    longest: int  # slots in a cycle
    rng: np.random.Generator
    seconds_left: SecondsLeft


def search_channel(costs: Costs, budget: Budget) -> Ints:
    if len(costs) == 1:
        return one_sensor(costs, budget.longest)
    relaxation = relax(costs)
    goal = relaxation.bound * (1 + (_CLOSE_ENOUGH if len(costs) > _BEAM_NODES else 1e-12))
    best, least = np.arange(len(costs)), np.inf
    for cycle in _candidates(costs, relaxation, budget):
        cost = costs.of_cycle(cycle)
        if cost < least * (1 - 1e-12):
            best, least = cycle, cost
        if least <= goal or budget.seconds_left() <= 0:
            break
    return _shortest_period(best)


def _shortest_period(cycle: Ints) -> Ints:
    divisors = np.flatnonzero(len(cycle) % np.arange(1, len(cycle) + 1) == 0) + 1
    return next(cycle[:period] for period in divisors if (cycle[period:] == cycle[:-period]).all())


def _candidates(costs: Costs, relaxation: Relaxation, budget: Budget) -> Iterator[Ints]:
    starts = []
    work = _SCREENING_WORK * budget.effort
    for length, counts in _promising_counts(costs, relaxation, budget):
        cycle = interleave(counts, length, budget.rng.random())
        yield cycle
        passes = min(20, 2 * _SCREENING_WORK // length)
        starts.append(_anneal(cycle, costs, passes, 0.0, budget))
        yield starts[-1]
        if (work := work - passes * (length + _PASS_OVERHEAD)) <= 0:
            break

    longest_gap = 1 / relaxation.rates.min()
    if len(costs) <= _BEAM_NODES and longest_gap <= _BEAM_GAP:
        steps = int(np.clip(30 * longest_gap, 300, 2_000) * max(budget.effort, 0.25))
        width = int(np.clip(_BEAM_WORK * budget.effort / steps / (len(costs) + 1), 8, 1_000))
        loops = beam_cycles(costs, relaxation, width, steps, budget.seconds_left)
        yield from loops
        starts += loops

    starts.sort(key=costs.of_cycle)
    work = _ANNEALING_WORK * budget.effort
    for cycle in starts:
        passes = min(int(work / (len(cycle) + _PASS_OVERHEAD)), 600)
        if passes < 20:
            break
        work -= passes * (len(cycle) + _PASS_OVERHEAD)
        yield _anneal(cycle, costs, passes, 1.0, budget)


def _anneal(cycle: Ints, costs: Costs, passes: int, heat: float, budget: Budget) -> Ints:
    """Moving a page by one slot costs about its popularity, which sets the scale of the temperature."""
    scale = costs.popularity[cycle[cycle != SILENT]].mean()
    temperatures = heat * scale * np.linspace(1, -0.1, passes).clip(0) ** 2
    return swap_near_slots(cycle, costs, temperatures, budget.rng, seconds_left=budget.seconds_left)


def _promising_counts(costs: Costs, relaxation: Relaxation, budget: Budget) -> Iterator[tuple[int, Ints]]:
    """Cycle lengths with their page counts, cheapest first if every node's gaps could be even."""
    longest_gap = min(1 / relaxation.rates.min(), budget.longest)
    high = int(max(min(max(12 * longest_gap, 240), budget.longest), len(costs)))
    low = int(max(min(0.7 * longest_gap, high), len(costs)))
    tries = int(np.clip(budget.effort * 100_000 / len(costs), 4, _LENGTHS_TRIED * max(budget.effort, 0.1)))
    lengths = {*np.geomspace(high, low, tries).round(), *np.rint(longest_gap * np.arange(1, 5))}
    found = []
    for length in sorted((int(n) for n in lengths if len(costs) <= n <= high), reverse=True):
        counts = _whole_counts(costs, relaxation.rates, length)
        found.append((costs.of_even_pages(counts, length).sum(), length, counts))
        if budget.seconds_left() <= 0:
            break
    return ((length, counts) for _, length, counts in sorted(found, key=lambda entry: entry[:2]))


def _whole_counts(costs: Costs, rates: Floats, length: int) -> Ints:
    """Round the rates down, then hand slots from silence or from other nodes to whoever gains most."""
    beyond_first = np.maximum(rates * length - 1, 0)
    room = length - len(costs)
    if beyond_first.sum() > room:
        beyond_first *= room / beyond_first.sum()
    counts = 1 + np.floor(beyond_first).astype(np.int64)
    for _ in range(12):
        now = costs.of_even_pages(counts, length)
        gain = now - costs.of_even_pages(counts + 1, length)
        loss = np.where(counts > 1, costs.of_even_pages(np.maximum(counts - 1, 1), length) - now, np.inf)
        loss = np.append(loss, np.zeros(min(length - counts.sum(), len(costs))))
        takers, givers = np.argsort(-gain), np.argsort(loss)[: len(costs)]
        worthwhile = gain[takers] > loss[givers] + 1e-13 * now.sum()
        moved = np.bincount(takers[worthwhile], minlength=len(loss))
        moved -= np.bincount(givers[worthwhile], minlength=len(loss))
        if not moved[: len(costs)].any():
            break
        counts += moved[: len(costs)]
    return counts
