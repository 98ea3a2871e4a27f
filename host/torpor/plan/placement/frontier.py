"""What is known so far of the best value that one part gives at each price."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from torpor.errors import InputError
from torpor.plan.deadline import unlimited
from torpor.plan.placement.bound import surplus_ceiling
from torpor.plan.placement.effort import Effort
from torpor.plan.placement.greedy import greedy_chain, relocate
from torpor.plan.placement.join import undominated
from torpor.plan.placement.parts import VALUE_TOLERANCE, Choice, Goal, Part
from torpor.plan.placement.program import Outcome, Program

_NEIGHBOURS = 3


class Frontier:
    """`pool` holds choices that meet the part's minimum accuracies; every solve adds to it."""

    def __init__(self, part: Part, effort: Effort, seed: int) -> None:
        self.part, self._effort, self._seed = part, effort, seed
        self._polished: set[tuple[float, bytes]] = set()
        cheapest, self.least_price = self._cheapest()
        self.pool = [cheapest, *greedy_chain(part, cheapest)]

    @cached_property
    def program(self) -> Program:
        return Program(self.part, self._effort, self._seed)

    def best(self, goal: Goal) -> Choice:
        choice = goal.best_choice(self.pool)
        assert choice is not None, "goals are checked against the pools before any search"
        return choice

    def leader(self, rate: float) -> Choice:
        return max(self.pool, key=lambda choice: choice.surplus(rate))

    def settle(self, goal: Goal, quick: bool = False) -> Outcome:
        """The best choice for a goal that is this part's alone."""
        return self._keep(self.program.lead_and_follow(goal, self.best(goal), quick))

    def best_at(self, rate: float, quick: bool = False) -> tuple[Choice, float, bool]:
        """The choice with most value − rate × price, a bound on that surplus, and whether it is proved."""
        known = self.leader(rate)
        outcome = self._keep(self.program.maximise(1, -rate, start=known, quick=quick))
        best = outcome.choice or known
        if outcome.proved:
            return best, best.surplus(rate), True
        return best, min(outcome.bound, self.ceiling(rate)), False

    def polish(self, choice: Choice, rate: float) -> bool:
        """Add a choice with more surplus, if moving sensors finds one. At rate 0 it may cost no more."""
        if (rate, choice.options.tobytes()) in self._polished:
            return False
        better = relocate(self.part, choice, rate, math.inf if rate else choice.price, self._effort)
        self._polished |= {(rate, each.options.tobytes()) for each in (choice, better)}
        if better.surplus(rate) <= choice.surplus(rate) + VALUE_TOLERANCE:
            return False
        self.pool += [better, *islice(greedy_chain(self.part, better), _NEIGHBOURS)]
        return True

    def polish_near(self, choice: Choice) -> bool:
        """Polish `choice` and the best few that are just cheaper."""
        front = [self.pool[i] for i in undominated(*np.array([each[:2] for each in self.pool]).T)]
        near = [each for each in front if each.price <= choice.price][-_NEIGHBOURS:]
        return sum(self.polish(each, 0) for each in near) > 0

    def ceiling(self, rate: float) -> float:
        """A bound on the surplus that needs no solver."""
        return surplus_ceiling(self.part, rate, self.leader(rate).surplus(rate))

    def best_within(self, rate: float, prices: tuple[float, float], cutoff: float) -> Outcome:
        """The most surplus in a range of prices, unless it is under `cutoff` or a cheaper choice is as good."""
        cheaper = max((choice.value for choice in self.pool if choice.price < prices[0]), default=-math.inf)
        cutoff = max(cutoff, cheaper - rate * prices[1])
        return self._keep(self.program.maximise(1, -rate, prices=prices, cutoff=cutoff - VALUE_TOLERANCE))

    def _keep(self, outcome: Outcome) -> Outcome:
        if outcome.choice is not None and all(outcome.choice is not known for known in self.pool):
            self.pool.append(outcome.choice)
        return outcome

    def _cheapest(self) -> tuple[Choice, float]:
        """The cheapest way found to meet the minimum accuracies, and a bound on its price."""
        if not self.part.minimum.any():
            return Choice(0.0, 0.0, np.array([], dtype=np.intp)), 0.0
        outcome = self.program.maximise(0, -1)
        least = math.ceil(-outcome.bound - 1e-6) if math.isfinite(outcome.bound) else 0
        if outcome.choice is None and not outcome.proved:
            # Without one such choice there is no plan at all, so this search outlasts the deadline.
            outcome = Program(self.part, Effort(unlimited), self._seed).maximise(0, 0)
        if outcome.choice is not None:
            return outcome.choice, least
        place = f"min_accuracy near location {self.part.sensors[0].location!r}"
        if outcome.proved:
            raise InputError(place, "the minimums cannot all be met with one sensor a location")
        raise InputError(place, "no way to meet all the minimums was found; lower some")


def frontiers_of(parts: Sequence[Part], effort: Effort, seed: int) -> list[Frontier]:
    """One for each part. Equal parts get the same object, so that their work is done once."""
    shared: dict[object, Frontier] = {}
    frontiers = []
    for part in parts:
        key = part.shape, part.weight.tobytes()
        if key not in shared:
            shared[key] = Frontier(part, effort, seed)
        frontiers.append(shared[key])
    return frontiers
