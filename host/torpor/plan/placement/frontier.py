"""What is known so far of the best value that one part gives at each price."""

import math
from collections.abc import Sequence

import numpy as np

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.placement.bound import surplus_ceiling
from torpor.plan.placement.greedy import greedy_chain
from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Goal, Part
from torpor.plan.placement.program import Outcome, Program


class Frontier:
    """`pool` holds choices that meet the part's minimum accuracies; every solve adds to it."""

    def __init__(self, part: Part, seconds_left: SecondsLeft, seed: int) -> None:
        self.part = part
        self.program = Program(part, seconds_left, seed)
        cheapest, self.least_price = self._cheapest(seed)
        self.pool = [cheapest, *greedy_chain(part, cheapest)]

    def best(self, goal: Goal) -> Choice:
        choice = goal.best_choice(self.pool)
        assert choice is not None, "goals are checked against the pools before any search"
        return choice

    def settle(self, goal: Goal) -> Outcome:
        """The best choice for a goal that is this part's alone."""
        return self._keep(self.program.lead_and_follow(goal, self.best(goal)))

    def best_at(self, rate: float) -> tuple[Choice, float, bool]:
        """The choice with most value − rate × price, a bound on that surplus, and whether it is proved."""
        known = max(self.pool, key=lambda choice: surplus(choice, rate))
        outcome = self._keep(self.program.maximise(1, -rate, start=known))
        best = outcome.choice or known
        if outcome.proved:
            return best, surplus(best, rate), True
        return best, min(outcome.bound, self.ceiling(rate)), False

    def ceiling(self, rate: float) -> float:
        """A bound on the surplus that needs no solver."""
        return surplus_ceiling(self.part, rate, max(surplus(choice, rate) for choice in self.pool))

    def best_within(self, rate: float, prices: tuple[float, float], cutoff: float) -> Outcome:
        """The most surplus in a range of prices, unless it is under `cutoff` or a cheaper choice is as good."""
        cheaper = max((choice.value for choice in self.pool if choice.price < prices[0]), default=-math.inf)
        cutoff = max(cutoff, cheaper - rate * prices[1])
        return self._keep(self.program.maximise(1, -rate, prices=prices, cutoff=cutoff - VALUE_TOLERANCE))

    def _keep(self, outcome: Outcome) -> Outcome:
        if outcome.choice is not None and all(outcome.choice is not known for known in self.pool):
            self.pool.append(outcome.choice)
        return outcome

    def _cheapest(self, seed: int) -> tuple[Choice, float]:
        """The cheapest way found to meet the minimum accuracies, and a bound on its price."""
        if not self.part.minimum.any():
            return Choice(0.0, 0.0, np.array([], dtype=np.intp)), 0.0
        outcome = self.program.maximise(0, -1)
        least = math.ceil(-outcome.bound - 1e-6) if math.isfinite(outcome.bound) else 0
        if outcome.choice is None and not outcome.proved:
            # Without one such choice there is no plan at all, so this search outlasts the deadline.
            outcome = Program(self.part, unlimited, seed).maximise(0, 0)
        if outcome.choice is not None:
            return outcome.choice, least
        place = f"min_accuracy near location {self.part.sensors[0].location!r}"
        if outcome.proved:
            raise InputError(place, "the minimums cannot all be met with one sensor a location")
        raise InputError(place, "no way to meet all the minimums was found; lower some")


def surplus(choice: Choice, rate: float) -> float:
    return choice.value - rate * choice.price


def frontiers_of(parts: Sequence[Part], seconds_left: SecondsLeft, seed: int) -> list[Frontier]:
    """One for each part. Equal parts get the same object, so that their work is done once."""
    shared: dict[object, Frontier] = {}
    frontiers = []
    for part in parts:
        key = part.shape, part.weight.tobytes()
        if key not in shared:
            shared[key] = Frontier(part, seconds_left, seed)
        frontiers.append(shared[key])
    return frontiers
