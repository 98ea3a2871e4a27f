"""The linear relaxation that proves trees optimal.

Arc 2k + side leads from a child, `ends[k, side]`, to its parent. There is a column for each arc, then one for
each step in a node's power. Every row reads `row @ values >= floor`. Rows wait in a pool while they are idle.
"""

import highspy
import numpy as np
from scipy import sparse

from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Floats, Indices
from torpor.plan.topology.cuts import Network
from torpor.plan.topology.problem import TopologyProblem

VIOLATION = 1e-6
IDLE_SOLVES = 6  # after which a row returns to the pool
CREEPS = (1e-2, 1e-3, 0.0)  # added to every capacity, in turn, so that cuts of few columns come first
FLOW_WORK = 4  # a maximum flow takes about as long as this many simplex steps


class Relaxation:
    def __init__(self, problem: TopologyProblem, root: int, seconds_left: SecondsLeft) -> None:
        self.size, self.root, self.seconds_left = problem.size, root, seconds_left
        self.child = problem.ends.ravel()
        self.arcs = len(self.child)
        steps, step_of = np.unique(np.column_stack([self.child, problem.powers.ravel()]), axis=0, return_inverse=True)
        self.step_of = step_of.ravel()  # the step that an arc's child needs
        self.owner, self.level = steps[:, 0].astype(np.intp), steps[:, 1]
        self.lowest = np.diff(self.owner, prepend=-1) > 0
        rises = np.where(self.lowest, self.level, np.diff(self.level, prepend=0))
        self.costs = np.concatenate([np.zeros(self.arcs), rises])
        self.lower = np.concatenate([np.zeros(self.arcs), self.lowest])
        self.upper = np.concatenate([self.child != root, np.ones(len(steps))])
        self.values: Floats = self.lower.astype(float)
        self.work = 0

        self._pool, self._floors = self._first_rows()
        self._active = np.empty(0, dtype=np.intp)
        self._idle = np.empty(0, dtype=np.intp)
        self._duals = np.empty(0)
        self._columns = np.arange(len(self.costs), dtype=np.int32)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex restarts cheaply
        self._highs.addVars(len(self.costs), self.lower, self.upper)
        self._highs.changeColsCost(len(self.costs), self._columns, self.costs)
        self._activate(np.arange(len(self._floors)))

    def _first_rows(self) -> tuple[sparse.csr_array, Floats]:
        def pick(columns: Indices) -> sparse.csr_array:
            return sparse.eye_array(len(self.costs), format="csr")[columns]

        arcs, steps = np.arange(self.arcs), np.arange(len(self.level))
        raised = steps[~self.lowest] + self.arcs
        steps_in_order = pick(raised - 1) - pick(raised)
        link_is_paid = pick(self.arcs + self.step_of) - pick(arcs) - pick(arcs ^ 1)
        # An arc counts against its own step and all below it, since a node has but one parent.
        first = np.flatnonzero(self.lowest)[self.child]
        rows = np.concatenate([np.arange(a, b + 1) for a, b in zip(first, self.step_of, strict=True)])
        columns = np.repeat(arcs, self.step_of - first + 1)
        this_far = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(steps), len(self.costs)))
        parent_is_paid = pick(self.arcs + steps) - this_far
        has_parent = this_far[np.flatnonzero(self.lowest & (self.owner != self.root))]
        pool = sparse.vstack([steps_in_order, link_is_paid, parent_is_paid, has_parent], format="csr")
        floors = np.zeros(pool.shape[0])
        floors[-has_parent.shape[0] :] = 1
        return pool, floors

    def _activate(self, rows: Indices) -> None:
        block = self._pool[rows]
        ceilings = np.full(len(rows), np.inf)
        self._highs.addRows(
            len(rows), self._floors[rows], ceilings, block.nnz, block.indptr[:-1], block.indices, block.data
        )
        self._active = np.concatenate([self._active, rows])
        self._idle = np.concatenate([self._idle, np.zeros_like(rows)])

    def restrict(self, fixed: dict[int, int]) -> None:
        """Hold some columns at 0 or 1 in the solves that follow, and free the others."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for column, value in fixed.items():
            lower[column] = upper[column] = value
        self._highs.changeColsBounds(len(lower), self._columns, lower, upper)

    def solve(self) -> float | None:
        """The least cost under the active rows, infinite if they cannot be met, or None if unfinished."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + self.seconds_left())
        highs.run()
        self.work += 10 + highs.getInfo().simplex_iteration_count
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return np.inf
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        self.values = np.array(solution.col_value)
        duals = np.array(solution.row_dual)
        self._duals = np.zeros(len(self._floors))
        self._duals[self._active] = np.maximum(duals, 0)
        self._idle = np.where(duals > 0, 0, self._idle + 1)
        return float(self.costs @ self.values)

    def tighten(self) -> bool:
        """Add rows that the last solution breaks. False if it breaks none."""
        if cuts := next(filter(None, map(self._broken_cuts, CREEPS)), None):
            starts = np.cumsum([0, *map(len, cuts)])
            block = sparse.csr_array((np.ones(starts[-1]), np.concatenate(cuts), starts), (len(cuts), len(self.costs)))
            self._pool = sparse.vstack([self._pool, block], format="csr")
            self._floors = np.concatenate([self._floors, np.ones(len(cuts))])
        broken = np.flatnonzero(self._pool @ self.values < self._floors - VIOLATION)
        broken = np.setdiff1d(broken, self._active)
        if not len(broken):
            return False
        self._retire_idle_rows()
        self._activate(broken)
        return True

    def _retire_idle_rows(self) -> None:
        rows = self._pool[self._active]
        slack = rows @ self.values > self._floors[self._active] + VIOLATION
        least = rows.maximum(0) @ self.lower + rows.minimum(0) @ self.upper
        retired = (self._idle > 0) & (least >= self._floors[self._active])
        retired |= slack & (self._idle >= IDLE_SOLVES)
        if retired.sum() > len(retired) / 10:
            self._highs.deleteRows(int(retired.sum()), np.flatnonzero(retired))
            self._active, self._idle = self._active[~retired], self._idle[~retired]

    def _broken_cuts(self, creep: float) -> list[Indices]:
        """Sets of columns that every path from some node to the root needs, yet that sum to less than 1.

        A path that enters a parent passes down through its steps, so a cut may take a step in place of
        all the arcs that need it. That is much tighter than cuts of arcs alone.
        """
        steps = self.size + np.arange(len(self.level))
        tails = np.concatenate([self.child, steps])
        heads = np.concatenate(
            [steps[self.step_of[np.arange(self.arcs) ^ 1]], np.where(self.lowest, self.owner, steps - 1)]
        )
        columns = np.flatnonzero(self.upper)
        network = Network(self.size, self.root, tails[columns], heads[columns], self.values[columns] + creep)
        # An empty cut means that no tree is left, and its row tells the solver so.
        cuts = [columns[cut] for node in network.order if self.seconds_left() > 0 for cut in network.cuts(node)]
        self.work += FLOW_WORK * network.flows
        return cuts

    def link_support(self) -> Floats:
        """How far the last solution pays for each link at both its ends, from 0 to 1."""
        return self.values[self.arcs + self.step_of].reshape(-1, 2).min(axis=1)

    def cost_if_used(self) -> Floats:
        """For each column, a lower bound on any tree that uses it, from the last solution's duals."""
        duals = self._duals.copy()
        duals[: (~self.lowest).sum()] = 0  # the order of steps is kept exactly below
        reduced = self.costs - duals @ self._pool
        arcs = np.where(self.upper[: self.arcs] > 0, reduced[: self.arcs], np.inf)
        bound = duals @ self._floors + np.minimum(arcs, 0).sum()
        extras = []
        for steps in np.split(np.arange(self.arcs, len(reduced)), np.flatnonzero(self.lowest)[1:]):
            totals = np.where(self.upper[steps] > 0, np.cumsum(reduced[steps]), np.inf)
            least_from = np.minimum.accumulate(totals[::-1])[::-1]
            bound += least_from[0]
            extras.append(least_from - least_from[0])
        step_extra = np.concatenate(extras)
        link_extra = step_extra[self.step_of].reshape(-1, 2).sum(axis=1)
        return bound + np.concatenate([np.maximum(arcs, 0) + link_extra.repeat(2), step_extra])
