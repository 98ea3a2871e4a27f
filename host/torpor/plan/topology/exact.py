"""Branch and cut, lowest bound first."""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Indices, lightest_forest
from torpor.plan.topology.anneal import COLD, anneal
from torpor.plan.topology.bounds import TOLERANCE, useful_links
from torpor.plan.topology.problem import Solution, TopologyProblem
from torpor.plan.topology.relaxation import VIOLATION, Relaxation

MAX_ENTRIES = 4_000_000  # the model grows with the square of each node's links; past this it is not built
POLISH_MOVES = 10  # per node, on each tree rounded from the relaxation


def branch_and_cut(
    problem: TopologyProblem, tree: Indices, work: float, random: np.random.Generator, seconds_left: SecondsLeft
) -> Solution:
    """Improve `tree` and its bound until they meet, or `work` (about a simplex step each) or time is spent."""
    links = useful_links(problem, tree)
    if len(links) == len(tree):
        return Solution(tree, problem.total_power(tree))
    if np.square(np.bincount(problem.ends[links].ravel())).sum() > MAX_ENTRIES:
        return Solution(tree)
    unit = problem.total_power(tree) / problem.size / 100  # the solver's tolerances are absolute
    scaled = replace(problem, ends=problem.ends[links], powers=problem.powers[links] / unit)
    search = _Search(scaled, np.searchsorted(links, tree), work, random, seconds_left)
    bound = search.run()
    return Solution(links[search.tree], bound * unit)


def _central_node(problem: TopologyProblem) -> int:
    """Any root gives the same optimum, but from the middle the bound rises sooner."""
    lengths = sparse.csr_array((np.sqrt(problem.powers.sum(axis=1)), tuple(problem.ends.T)), (problem.size,) * 2)
    return int(shortest_path(lengths, directed=False).sum(axis=1).argmin())


class _Search:
    def __init__(
        self,
        problem: TopologyProblem,
        tree: Indices,
        work: float,
        random: np.random.Generator,
        seconds_left: SecondsLeft,
    ) -> None:
        self.problem, self.tree, self.cost = problem, tree, problem.total_power(tree)
        self.work, self.random, self.seconds_left = work, random, seconds_left
        self.relaxation = Relaxation(problem, _central_node(problem), seconds_left)

    @property
    def cutoff(self) -> float:
        return self.cost * (1 - TOLERANCE / 2)

    def run(self) -> float:
        """Returns the lower bound."""
        order = itertools.count()
        branches: list[tuple[float, int, dict[int, int]]] = [(0.0, next(order), {})]
        while branches and branches[0][0] < self.cutoff:
            bound, _, fixed = heapq.heappop(branches)
            bound, finished = self._bound(fixed, bound)
            if bound < self.cutoff:
                self._round()
            if not finished:
                return min(bound, self.cost, branches[0][0] if branches else math.inf)
            if bound < self.cutoff and (column := self._branching_column()) is not None:
                for value in 0, 1:
                    heapq.heappush(branches, (bound, next(order), {**fixed, column: value}))
        return self.cost

    def _bound(self, fixed: dict[int, int], bound: float) -> tuple[float, bool]:
        """The bound of a branch, and whether it is final or the search must stop."""
        relaxation = self.relaxation
        while relaxation.work < self.work and self.seconds_left() > 0:
            relaxation.restrict(fixed)
            value = relaxation.solve()
            if value is None:
                break
            bound = max(bound, value)
            if bound >= self.cutoff:
                return bound, True
            if not fixed:
                relaxation.upper[relaxation.cost_if_used() > self.cost * (1 + TOLERANCE)] = 0
            if not relaxation.tighten():
                return bound, self.seconds_left() > 0
        return bound, False

    def _round(self) -> None:
        problem = self.problem
        unpaid = problem.powers.sum(axis=1) * (1 - self.relaxation.link_support())
        tree = lightest_forest(problem.size, problem.ends, unpaid)
        tree = anneal(problem, tree, POLISH_MOVES * problem.size, self.random, self.seconds_left, COLD)
        if problem.total_power(tree) < self.cost:
            self.tree, self.cost = tree, problem.total_power(tree)

    def _branching_column(self) -> int | None:
        """A dear, undecided step. None if all are decided: rounding has then found the branch's best tree."""
        relaxation = self.relaxation
        steps = relaxation.values[relaxation.arcs :]
        doubt = np.minimum(steps, 1 - steps)
        weights = np.where(doubt > VIOLATION, doubt * relaxation.level, 0)
        return relaxation.arcs + int(weights.argmax()) if weights.any() else None
