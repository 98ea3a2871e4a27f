"""Beam search slot by slot, for a few nodes, whose best cycles are short and far from evenly spread."""

import numpy as np

from torpor.plan.broadcast.bound import Relaxation, best_gaps
from torpor.plan.broadcast.costs import SILENT, Costs, Floats, Ints
from torpor.plan.deadline import SecondsLeft

_LOOPS_KEPT = 12


def beam_cycles(costs: Costs, relaxation: Relaxation, width: int, steps: int, seconds_left: SecondsLeft) -> list[Ints]:
    """Cycles cut from the cheapest long run of pages that the beam finds.

    A run is scored by its regret, which is what it costs above the bound. Unlike the plain cost, that
    compares runs fairly whichever pages they still owe.
    """
    count = len(costs)
    nodes = np.arange(count)
    gaps = np.arange(steps + 2)[:, None]
    regret = costs.of_gap(gaps) + relaxation.price - gaps * best_gaps(costs, relaxation.price)[1]
    owed = np.minimum.accumulate(regret[::-1])[::-1]  # the least regret of a gap at least this long
    owed[best_gaps(costs, relaxation.price)[0] >= gaps] = 0
    hash_keys = np.random.default_rng(0).integers(2**40, size=count)

    ages, paid = np.zeros((1, count), dtype=np.int64), np.zeros(1)
    history: list[tuple[Ints, Ints]] = []
    while len(history) < steps and seconds_left() > 0:
        ages = ages + 1
        pay = np.column_stack([regret[ages, nodes], np.full(len(ages), relaxation.price)])
        waiting = np.column_stack([owed[ages + 1, nodes], np.zeros(len(ages))])
        score = ((paid + waiting.sum(axis=1))[:, None] + pay - waiting).ravel()
        hashes = (ages @ hash_keys)[:, None] - np.column_stack([ages * hash_keys, np.zeros(len(ages), int)])
        parent, move = np.divmod(_best_distinct(score, hashes.ravel(), width), count + 1)
        ages, paid = ages[parent] * (nodes != move[:, None]), paid[parent] + pay[parent, move]
        history.append((parent, move))

    run, state = np.zeros(len(history), dtype=np.int64), 0
    for slot, (parent, move) in reversed(list(enumerate(history))):
        run[slot], state = move[state], parent[state]
    return _loops(np.where(run == count, SILENT, run), costs, regret, relaxation.price)


def _best_distinct(score: Floats, hashes: Ints, width: int) -> Ints:
    best = np.argpartition(score, 2 * width)[: 2 * width] if len(score) > 2 * width else np.arange(len(score))
    best = best[np.argsort(score[best], kind="stable")]
    return best[np.sort(np.unique(hashes[best], return_index=True)[1])[:width]]


def _loops(run: Ints, costs: Costs, regret: Floats, price: float) -> list[Ints]:
    """The stretches of least regret that page every node and end much as they begin."""
    slots = np.arange(len(run))
    last_page = np.maximum.accumulate(np.where(run[:, None] == np.arange(len(costs)), slots[:, None], -1))
    ages = slots[:, None] - last_page
    closed_gap = np.append(0, ages[slots[:-1], run[1:]])[: len(run)] + 1
    paid = np.cumsum(np.where(run == SILENT, price, regret[closed_gap, run]))
    scaled = ages * np.sqrt(costs.popularity)
    norms = (scaled**2).sum(axis=1)
    found = []
    for end in slots[::-1]:
        if (starts := last_page[end].min()) <= 0:
            break
        seam = norms[:starts] + norms[end] - 2 * scaled[:starts] @ scaled[end]
        mean = (paid[end] - paid[:starts] + seam / 2) / (end - slots[:starts])
        start = mean.argmin()
        found.append((mean[start], start, end))
    best_of_length = {end - start: (mean, start, end) for mean, start, end in sorted(found, reverse=True)}
    return [run[start + 1 : end + 1] for _, start, end in sorted(best_of_length.values())[:_LOOPS_KEPT]]
