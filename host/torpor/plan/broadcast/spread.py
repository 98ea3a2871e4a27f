"""Sharing a cycle's slots among nodes, and spreading each node's pages evenly over it."""

import heapq
import math
from collections.abc import Mapping, Sequence

import numpy as np

from torpor.errors import InputError
from torpor.plan.broadcast.costs import SILENT, Costs, Floats, Ints
from torpor.plan.broadcast.swaps import swap_near_slots

GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
_EVEN_ENOUGH = 1e-4
_PHASES_TRIED = 64
_POLISH_PASSES = 30


def share_slots(popularity: Sequence[float], fewest: Sequence[int], most: Sequence[int], capacity: int) -> list[int]:
    """Pages per cycle for each node, with the least sum of popularity / count.

    A node gets from its `fewest` to its `most`, and all get at most `capacity`; `fewest` outranks both.
    A node of no popularity gains nothing from a page, and stays at its fewest.
    """
    if not len(popularity) == len(fewest) == len(most):
        raise InputError("popularity", "fewest and most must have one entry for each node")
    if not all(0 <= weight < math.inf for weight in popularity):
        raise InputError("popularity", "must be finite and not negative")
    if min(fewest, default=0) < 0:
        raise InputError("fewest", "must not be negative")
    counts = list(fewest)

    def bid(node: int) -> tuple[float, float, int]:
        count, weight = counts[node], popularity[node]
        return -weight / (count * (count + 1)) if count else -math.inf, -weight, node

    # Each further page gains less than the last, so taking the greatest gain each time is exact.
    bids = [bid(node) for node, weight in enumerate(popularity) if weight > 0 and counts[node] < most[node]]
    heapq.heapify(bids)
    for _ in range(capacity - sum(counts)):
        if not bids:
            break
        node = heapq.heappop(bids)[-1]
        counts[node] += 1
        if counts[node] < most[node]:
            heapq.heappush(bids, bid(node))
    return counts


def place_evenly(
    counts: Sequence[int], length: int, keep: Mapping[int, Sequence[int]] | None = None
) -> list[list[int]]:
    """Each node's sorted slots in a cycle of `length`, with gaps as even as can be found.

    `keep` maps a node's index to slots that stay its own. They count among its pages, and it keeps them
    all even if its count is lower.
    """
    kept = _kept_cycle(counts, length, keep or {})
    pinned = kept != SILENT
    has = np.bincount(kept[pinned], minlength=len(counts))
    total = np.maximum(np.array(counts, dtype=np.int64), has)
    if total.sum() > length:
        raise InputError("counts", f"{total.sum()} pages do not fit in {length} slots")
    if (total == has).all():
        return _slots_by_node(kept, total)

    # Weighted by its count, every node's gaps matter alike, relative to its own mean gap.
    costs = Costs(total.astype(float), np.zeros(len(total)), np.zeros(len(total)))
    perfect = costs.of_even_pages(np.maximum(total, 1), length).sum()
    best, least = kept, math.inf
    for build in (_interleave_around, _fit_one_by_one):
        cycle = build(kept, total, has)
        if costs.of_cycle(cycle) > perfect * (1 + 1e-12):
            cycle = swap_near_slots(cycle, costs, np.zeros(_POLISH_PASSES), np.random.default_rng(0), pinned)
        if (cost := costs.of_cycle(cycle)) < least:
            best, least = cycle, cost
        if least <= perfect * (1 + _EVEN_ENOUGH):
            break
    return _slots_by_node(best, total)


def interleave(counts: Ints, length: int, turn: float = 0.0) -> Ints:
    """A cycle in which every node's pages, and the silent slots, come at a steady rate.

    Each `turn` gives other phases between the nodes.
    """
    with_silence = np.append(counts, length - counts.sum())
    nodes, times = _steady_times(with_silence, turn)
    cycle = nodes[np.argsort(times, kind="stable")]
    return np.where(cycle == len(counts), SILENT, cycle)


def _steady_times(counts: Ints, turn: float = 0.0) -> tuple[Ints, Floats]:
    """Each page's node and ideal time, from 0 to 1. Nodes of one count take turns, so they never bunch."""
    order = np.argsort(counts, kind="stable")
    _, first, group, size = np.unique(counts[order], return_index=True, return_inverse=True, return_counts=True)
    phase = np.empty(len(counts))
    group_phase = (group + 1) * (GOLDEN_RATIO + turn) % 1
    phase[order] = (np.arange(len(counts)) - first[group] + group_phase) / size[group]
    nodes = np.repeat(np.arange(len(counts)), counts)
    page = np.arange(len(nodes)) - (np.cumsum(counts) - counts)[nodes]
    return nodes, (page + phase[nodes]) / counts[nodes]


def _kept_cycle(counts: Sequence[int], length: int, keep: Mapping[int, Sequence[int]]) -> Ints:
    if length < 1:
        raise InputError("length", "must be at least 1")
    if min(counts, default=0) < 0:
        raise InputError("counts", "must not be negative")
    cycle = [SILENT] * length
    for node, slots in keep.items():
        if not 0 <= node < len(counts):
            raise InputError("keep", f"there is no node {node}")
        for slot in slots:
            if not 0 <= slot < length or cycle[slot] != SILENT:
                raise InputError("keep", f"slot {slot} of node {node} is outside the cycle or kept twice")
            cycle[slot] = node
    return np.array(cycle)


def _slots_by_node(cycle: Ints, counts: Ints) -> list[list[int]]:
    slots = np.argsort(cycle, kind="stable")[len(cycle) - counts.sum() :].tolist()
    return [slots[end - count : end] for count, end in zip(counts, np.cumsum(counts), strict=True)]


def _between_kept(kept: Ints, node: int, count: int) -> Floats:
    """Ideal slots for a node's further pages: the kept gaps are cut into equal parts, long ones first."""
    slots = np.flatnonzero(kept == node)
    gaps = np.diff(slots, append=slots[0] + len(kept))
    parts = share_slots((gaps**2).tolist(), [1] * len(gaps), [count] * len(gaps), count)
    cuts = [slot + gap * np.arange(1, n) / n for slot, gap, n in zip(slots, gaps, parts, strict=True)]
    return np.concatenate(cuts) % len(kept)


def _interleave_around(kept: Ints, total: Ints, has: Ints) -> Ints:
    """Deal the free slots out in the order of the pages' ideal times. Best when the cycle is full."""
    free = np.flatnonzero(kept == SILENT)
    nodes, times = _steady_times(np.where(has > 0, 0, total))
    growing = np.flatnonzero((has > 0) & (total > has))
    nodes = np.append(nodes, np.repeat(growing, (total - has)[growing]))
    ideal = np.concatenate([times * len(kept), *(_between_kept(kept, n, total[n]) for n in growing.tolist())])
    order = np.argsort(ideal, kind="stable")
    # A page takes the first free slot from its ideal one on, leaving room for the pages after it.
    rank = np.arange(len(order))
    skipped = np.maximum.accumulate(np.searchsorted(free, np.floor(ideal[order])) - rank)
    cycle = kept.copy()
    cycle[free[rank + np.minimum(skipped, len(free) - len(order))]] = nodes[order]
    return cycle


def _fit_one_by_one(kept: Ints, total: Ints, has: Ints) -> Ints:
    """Give each node, most pages first, the phase that fits the free slots best. Best with room to spare."""
    cycle, length = kept.copy(), len(kept)
    free = np.flatnonzero(kept == SILENT)
    for node in sorted(np.flatnonzero(total > has).tolist(), key=lambda n: (has[n] == 0, -total[n])):
        if has[node]:
            choices = np.rint(_between_kept(kept, node, total[node]))[None, :]
        else:
            phases = free[: max(1, len(free) // total[node])]
            phases = phases[:: math.ceil(len(phases) / _PHASES_TRIED)]
            choices = phases[:, None] + np.arange(total[node]) * length // total[node]
        choices = np.sort(choices % length, axis=1)
        taken = _nearest_distinct(free, choices)
        best = taken[((free[taken] - choices) ** 2).sum(axis=1).argmin()]
        cycle[free[best]] = node
        free = np.delete(free, best)
    return cycle


def _nearest_distinct(free: Ints, wanted: Floats) -> Ints:
    """For each row of rising wanted slots, rising indices of free slots near them."""
    above = np.minimum(np.searchsorted(free, wanted), len(free) - 1)
    below = np.maximum(above - 1, 0)
    nearest = np.where(wanted - free[below] < free[above] - wanted, below, above)
    rank = np.arange(wanted.shape[1])
    return rank + np.minimum(np.maximum.accumulate(nearest - rank, axis=1), len(free) - len(rank))
