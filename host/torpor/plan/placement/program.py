"""One part as an integer program.

The paper has a variable for each sensor and need. Here the sensors that give a need the same accuracy share
one, which makes the program smaller and its relaxation no weaker.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from torpor.plan.placement.branch import Tree, add_row
from torpor.plan.placement.effort import Effort
from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Floats, Goal, Part

OWN_NODES = 2_000
_QUICK_NODES = 30
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": VALUE_TOLERANCE / 10,
    "mip_feasibility_tolerance": 1e-8,
}


class Outcome(NamedTuple):
    """`bound` limits the objective. With `proved`, `choice` is the best, or None if there is none."""

    choice: Choice | None
    bound: float
    proved: bool


class Program:
    """Columns: a 0 or 1 for each option, then the share of each need served at each of its accuracies."""

    def __init__(self, part: Part, effort: Effort, seed: int, nodes: int = OWN_NODES) -> None:
        self.part, self._effort, self._seed, self._nodes = part, effort, seed, nodes
        self._bases: dict[float, highspy.HighsBasis | None] = {}  # warm starts, by the weight of value
        entries = part.accuracy.tocoo()
        useful = entries.data >= part.minimum[entries.col]
        option, need, accuracy = entries.row[useful], entries.col[useful], entries.data[useful]
        valued = part.weight[need] > 0
        accuracies, rank = np.unique(accuracy[valued], return_inverse=True)
        keys, level = np.unique(need[valued] * np.int64(accuracies.size) + rank, return_inverse=True)
        level_need, level_rank = np.divmod(keys, max(accuracies.size, 1))
        options, levels, needs = part.price.size, keys.size, part.weight.size

        offers = _ones(level, option[valued], (levels, options))
        self._value = np.concatenate([np.zeros(options), part.weight[level_need] * accuracies[level_rank]])
        self._price = np.concatenate([part.price, np.zeros(levels)])
        required = _ones(need, option, (needs, options))[np.flatnonzero(part.minimum)]
        one_per_location = _ones(part.location, np.arange(options), (part.location.max() + 1, options))
        one_per_need = _ones(level_need, np.arange(levels), (needs, levels))
        blocks = [
            ([-offers, sparse.eye_array(levels)], levels, 0),
            ([None, one_per_need], needs, 1),
            ([one_per_location, None], one_per_location.shape[0], 1),
            ([-required, None], required.shape[0], -1),
        ]
        self._rows = sparse.block_array([block for block, _, _ in blocks], format="csr")
        self._upper = np.concatenate([np.full(count, float(upper)) for _, count, upper in blocks])

    def maximise(
        self,
        value: float,
        price: float,
        *,
        prices: tuple[float, float] = (0, math.inf),
        least_value: float = 0.0,
        cutoff: float = -math.inf,
        start: Choice | None = None,
        quick: bool = False,
    ) -> Outcome:
        """The most `value` × value + `price` × price, among choices that reach `cutoff` or beat `start`."""
        # Prices are whole, so a better price is better by 1.
        step = VALUE_TOLERANCE / 10 if value else 0.99
        known = -math.inf if start is None else value * start.value + price * start.price
        if self._effort.exhausted:
            return Outcome(start, math.inf, False)
        highs = self._solver(value * self._value + price * self._price, prices, least_value)
        tree = Tree(highs, self.part, step, self._effort)
        if basis := self._bases.get(value):
            highs.setBasis(basis)
        found = tree.search(max(cutoff, known + step), _QUICK_NODES if quick else self._nodes, not quick)
        self._bases[value] = tree.root_basis or basis
        if found.options is None:
            return Outcome(start, known if found.proved else found.bound, found.proved)
        choice = self.part.choose(found.options)
        if prices[0] <= choice.price <= prices[1] and choice.value >= least_value - VALUE_TOLERANCE:
            return Outcome(choice, found.bound, found.proved)
        return Outcome(start, found.bound, False)

    def lead_and_follow(self, goal: Goal, start: Choice, quick: bool = False) -> Outcome:
        """The paper's two steps, from a `start` that meets the goal. The bound is the first step's."""

        def least_price(value: float, known: Choice) -> Outcome:
            return self.maximise(0, -1, least_value=value, start=known, quick=quick)

        def most_value(budget: float, known: Choice) -> Outcome:
            return self.maximise(1, 0, prices=(0, budget), start=known, quick=quick)

        def better(known: Choice, outcome: Outcome) -> Choice:
            return goal.best_choice([known, outcome.choice or known]) or known

        leader = most_value(goal.budget, start) if goal.value is None else least_price(goal.value, start)
        led = better(start, leader)
        follower = least_price(led.value, led) if goal.value is None else most_value(led.price, led)
        proved = leader.proved and follower.proved
        return Outcome(better(led, follower), leader.bound if goal.value is None else -leader.bound, proved)

    def _solver(self, objective: Floats, prices: tuple[float, float], least_value: float) -> highspy.Highs:
        highs = highspy.Highs()
        for name, setting in {**_OPTIONS, "random_seed": self._seed % 2**31}.items():
            highs.setOptionValue(name, setting)
        size, rows = objective.size, self._rows
        highs.addVars(size, np.zeros(size), np.ones(size))
        highs.changeColsCost(size, np.arange(size), -objective)
        lower = np.full(self._upper.size, -math.inf)
        highs.addRows(lower.size, lower, self._upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        add_row(highs, self._price, *prices)
        add_row(highs, self._value * (least_value > 0), least_value - VALUE_TOLERANCE / 2, math.inf)
        return highs


def _ones(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=shape)
