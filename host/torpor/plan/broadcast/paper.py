"""The heuristics of Alayev's "Scheduling and Resource Allocation in Wireless Sensor Networks", section 2.6."""

from collections.abc import Callable

import numpy as np

from torpor.plan.broadcast.bound import best_gaps
from torpor.plan.broadcast.costs import SILENT, Costs, Floats, Ints
from torpor.plan.broadcast.spread import GOLDEN_RATIO
from torpor.plan.deadline import SecondsLeft

LONGEST_RUN = 100_000  # slots, over all channels
_SHORTEST_RUN = 2_000
_GREEDY_BLOCK = 256


def round_robin(costs: Costs, longest: int, seconds_left: SecondsLeft) -> Ints:
    return np.arange(len(costs))


def original_greedy(costs: Costs, longest: int, seconds_left: SecondsLeft) -> Ints:
    return _greedy(_shares(costs.popularity), longest, seconds_left)


def modified_greedy(costs: Costs, longest: int, seconds_left: SecondsLeft) -> Ints:
    """The rule divides by the listening cost, so a node that has none counts as the cheapest that has."""
    if not costs.listen.any():
        return original_greedy(costs, longest, seconds_left)
    cheapest = costs.listen[costs.listen > 0].min()
    weights = costs.popularity * (cheapest / np.maximum(costs.listen, cheapest))
    return _greedy(_shares(weights), longest, seconds_left)


def golden_ratio(costs: Costs, longest: int, seconds_left: SecondsLeft) -> Ints:
    """Walk round a circle on which each node has an arc. A Fibonacci number of steps closes the walk."""
    shares = _shares(costs.popularity)
    steps, following = 1, 2
    while following <= _run_length(shares, longest):
        steps, following = following, steps + following
    points = np.arange(1, steps + 1) * GOLDEN_RATIO % 1
    return _with_every_node(np.searchsorted(np.cumsum(shares)[:-1], points, side="right"), len(costs))


def one_sensor(costs: Costs, longest: int) -> Ints:
    """A page and then silence, or a page in every slot: the optimum for a node alone on its channel."""
    cycle = np.full(int(min(best_gaps(costs, 0.0)[0][0], longest)), SILENT)
    cycle[0] = 0
    return cycle


RULES: dict[str, Callable[[Costs, int, SecondsLeft], Ints]] = {
    "round-robin": round_robin,
    "greedy": original_greedy,
    "modified-greedy": modified_greedy,
    "golden-ratio": golden_ratio,
}


def _shares(weights: Floats) -> Floats:
    roots = np.sqrt(weights) if weights.any() else np.ones(len(weights))
    return roots / roots.sum()


def _run_length(shares: Floats, longest: int) -> int:
    """Ten of the longest gaps, within limits."""
    wanted = 10 / max(shares.min(), 1 / longest)
    return int(max(len(shares), min(max(wanted, _SHORTEST_RUN), longest)))


def _with_every_node(cycle: Ints, nodes: int) -> Ints:
    return np.append(cycle, np.flatnonzero(np.bincount(cycle, minlength=nodes) == 0))


def _greedy(shares: Floats, longest: int, seconds_left: SecondsLeft) -> Ints:
    """Page the node with the greatest share times wait, and keep the run's period or its settled part."""
    length = _run_length(shares, longest)
    last_page = np.full(len(shares), -1.0)
    run: list[int] = []
    while len(run) < length and (not run or seconds_left() > 0):
        # Only a node that can reach the block's lowest winning score needs watching during the block.
        scores = shares * (len(run) - last_page)
        lowest = np.partition(scores, -_GREEDY_BLOCK)[-_GREEDY_BLOCK] if len(shares) > _GREEDY_BLOCK else 0
        watched = np.flatnonzero(scores + shares * _GREEDY_BLOCK >= lowest)
        share, last = shares[watched], last_page[watched]
        for slot in range(len(run), len(run) + _GREEDY_BLOCK):
            winner = (share * (slot - last)).argmax()
            last[winner] = slot
            run.append(watched[winner])
        last_page[watched] = last
    return _with_every_node(_period(np.array(run)), len(shares))


def _period(run: Ints) -> Ints:
    """The shortest block that repeats throughout the run's second half, or else all but the run's start."""
    tail = run[len(run) // 2 :]
    as_bytes = tail.tobytes()  # for the sake of a fast substring search
    offset = as_bytes.find(tail[: len(tail) // 2].tobytes(), tail.itemsize)
    if offset > 0 and offset % tail.itemsize == 0 and as_bytes[offset:] == as_bytes[:-offset]:
        return tail[: offset // tail.itemsize]
    return run[len(run) // 5 :]
