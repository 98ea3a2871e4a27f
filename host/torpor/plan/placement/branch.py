"""Branch and bound on a program whose first columns are a part's options.

Once the number of sensors at each price is whole, the relaxation nearly always is too. Branching on those
counts first, with warm starts, takes a few dozen nodes where a general solver spends seconds. Whatever is
still open after a number of nodes can go to the general solver.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from torpor.plan.placement.effort import Effort
from torpor.plan.placement.parts import VALUE_TOLERANCE, Floats, Indices, Part

_STATUS = highspy.HighsModelStatus
_EXHAUSTED = (_STATUS.kInfeasible, _STATUS.kObjectiveBound)
_MAX_COUNTED_PRICES = 20
_WHOLE = 1e-8
_ITERATIONS_PER_RUN = 100  # what starting a run and reading its solution are worth
_ITERATIONS_PER_GENERAL_NODE = 500


class Result(NamedTuple):
    """`options` is the best found above the cutoff. Nothing lies above both it and `bound`."""

    options: Indices | None
    bound: float
    proved: bool


class _Node(NamedTuple):
    """Limits on the counts and then on the options, and a bound on the objective within them."""

    low: Floats
    high: Floats
    bound: float


class Tree:
    """`highs` minimises the negated objective. A solution must gain `step` to count as better."""

    def __init__(self, highs: highspy.Highs, part: Part, step: float, effort: Effort) -> None:
        self._highs, self._step, self._effort = highs, step, effort
        self._columns = np.arange(part.price.size)
        self._worth = part.accuracy @ (part.weight + VALUE_TOLERANCE)
        prices = np.unique(part.price)[::-1]
        if prices.size > _MAX_COUNTED_PRICES:
            prices = prices[:0]
        self._counted = part.price == prices[:, None]
        self._first_count_row = highs.getNumRow()
        for counted in self._counted:
            add_row(highs, counted.astype(float), 0, math.inf)
        high = np.concatenate([self._counted.sum(axis=1), np.ones(part.price.size)])
        self._root = _Node(0 * high, high, math.inf)
        self.root_basis: highspy.HighsBasis | None = None

    def search(self, cutoff: float, nodes: int, finish: bool) -> Result:
        """The best solution with an objective of at least `cutoff`; `finish` calls on the general solver."""
        self._highs.setOptionValue("presolve", "off")
        stack, best, reached = [self._root], None, cutoff
        for _ in range(nodes):
            stack = [node for node in stack if node.bound >= cutoff]
            if not stack:
                break
            status = self._run(stack[-1], cutoff, self._highs.getRunTime())
            if status != _STATUS.kOptimal and status not in _EXHAUSTED:
                break
            node, bound = stack.pop(), -self._highs.getInfo().objective_function_value
            if node is self._root and status == _STATUS.kOptimal:
                self.root_basis = self._highs.getBasis()
            if status in _EXHAUSTED or bound < cutoff:
                continue
            if children := self._children(node._replace(bound=bound), cutoff):
                stack += children
            else:
                best, reached, cutoff = self._chosen(), bound, bound + self._step
        open_bounds = [node.bound for node in stack if node.bound >= cutoff]
        if not open_bounds:
            return Result(best, reached, True)
        rest = self._general(cutoff) if finish else Result(None, math.inf, False)
        bound = reached if rest.proved and rest.options is None else min(max(open_bounds), rest.bound)
        return Result(best if rest.options is None else rest.options, max(bound, reached), rest.proved)

    def _children(self, node: _Node, cutoff: float) -> list[_Node]:
        """Empty if the relaxation is whole. The last is searched first."""
        solution, counts = self._highs.getSolution(), len(self._counted)
        placed = np.array(solution.col_value)[self._columns]
        values = np.concatenate([self._counted @ placed, placed])
        fraction = np.abs(values - values.round())
        if fraction[counts:].max() <= _WHOLE:
            return []
        too_dear = (np.array(solution.col_dual)[self._columns] > node.bound - cutoff) & (placed <= _WHOLE)
        node = node._replace(high=np.where(np.append(np.zeros(counts, bool), too_dear), 0, node.high))
        if (fraction[:counts] > _WHOLE).any():
            index = np.argmax(fraction[:counts] > _WHOLE)
        else:
            index = counts + np.argmax(np.where(fraction[counts:] > _WHOLE, fraction[counts:] * self._worth, -1))
        fewer, more = node._replace(high=node.high.copy()), node._replace(low=node.low.copy())
        fewer.high[index], more.low[index] = math.floor(values[index]), math.ceil(values[index])
        return [fewer, more] if index >= counts or values[index] % 1 > 0.5 else [more, fewer]

    def _general(self, cutoff: float) -> Result:
        highs, columns = self._highs, self._columns
        highs.clearSolver()
        highs.setOptionValue("presolve", "choose")
        highs.changeColsIntegrality(columns.size, columns, np.ones(columns.size, dtype=np.uint8))
        status = self._run(self._root, cutoff, 0)
        if status in _EXHAUSTED:
            return Result(None, cutoff, True)
        if status == _STATUS.kNotset:
            return Result(None, math.inf, False)
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        options = self._chosen() if found and -info.objective_function_value >= cutoff else None
        return Result(options, max(cutoff, -info.mip_dual_bound), status == _STATUS.kOptimal)

    def _run(self, node: _Node, cutoff: float, spent: float) -> highspy.HighsModelStatus:
        """The simplex method counts the time `spent` in earlier runs against its limit."""
        if self._effort.exhausted:
            return _STATUS.kNotset
        highs, counts = self._highs, len(self._counted)
        highs.changeColsBounds(self._columns.size, self._columns, node.low[counts:], node.high[counts:])
        for count in range(counts):
            highs.changeRowBounds(self._first_count_row + count, node.low[count], node.high[count])
        highs.setOptionValue("objective_bound", -cutoff)
        highs.setOptionValue("time_limit", spent + self._effort.seconds_left())
        rows = highs.getNumRow()
        iterations = int(min(self._effort.work_left / rows + 1, 2**31 - 1))
        highs.setOptionValue("simplex_iteration_limit", iterations)
        highs.setOptionValue("mip_max_nodes", 1 + iterations // _ITERATIONS_PER_GENERAL_NODE)
        highs.run()
        self._effort.spend(rows * (max(highs.getInfo().simplex_iteration_count, 0) + _ITERATIONS_PER_RUN))
        return highs.getModelStatus()

    def _chosen(self) -> Indices:
        return np.flatnonzero(np.array(self._highs.getSolution().col_value)[self._columns] > 0.5)


def add_row(highs: highspy.Highs, coefficients: Floats, low: float, high: float) -> None:
    used = np.flatnonzero(coefficients)
    highs.addRow(low, high, used.size, used, coefficients[used])
