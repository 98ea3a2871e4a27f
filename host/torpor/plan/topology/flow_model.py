"""The paper's mixed integer program (2.1 to 2.12), and its semidefinite relaxation with rounding."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Floats, Parts
from torpor.plan.topology.bounds import TOLERANCE
from torpor.plan.topology.problem import Solution, TopologyProblem

MAX_LINKS = 20_000
THRESHOLD, SHRINK, SOLVES = 0.5, 0.9, 4  # the paper's alpha, beta and most iterations


class FlowModel:
    """Columns: whether each link is used, the flow on each arc, each node's power."""

    def __init__(self, problem: TopologyProblem, *, degree_rows: bool) -> None:
        nodes, links = problem.size, len(problem.ends)
        if links > MAX_LINKS:
            raise InputError("--method", f"the flow model takes at most {MAX_LINKS:,} links; lower --max-power")
        self.links = links
        self.unit = problem.total_power(problem.spanning_tree()) / nodes / 100
        arcs = np.arange(2 * links)
        link_of = sparse.eye_array(links, format="csr")[arcs // 2]
        tail = sparse.eye_array(nodes, format="csr")[problem.ends.ravel()]
        head = tail[arcs ^ 1]
        needs = sparse.diags_array(problem.powers.ravel() / self.unit) @ link_of
        demand = np.r_[1 - nodes, np.ones(nodes - 1)]
        rows: list[tuple[Any, Any, Any]] = [  # blocks of columns, the floor, the ceiling
            ([None, (head - tail).T, None], demand, demand),
            ([None, head.T[[0]], None], 0, 0),
            ([(nodes - 1) * link_of, -sparse.eye_array(2 * links), None], 0, np.inf),
            ([-needs, None, tail], 0, np.inf),
            ([sparse.csr_array(np.ones((1, links))), None, None], nodes - 1, nodes - 1),
        ]
        if degree_rows:  # 2.21
            rows.append(([tail.T @ link_of, None, None], 1, np.inf))
        heights = [next(block for block in row[0] if block is not None).shape[0] for row in rows]
        low, high = (
            np.concatenate([np.broadcast_to(row[side], height) for row, height in zip(rows, heights, strict=True)])
            for side in (1, 2)
        )
        self.rows = LinearConstraint(sparse.block_array([row[0] for row in rows], format="csr"), low, high)
        self.costs = np.r_[np.zeros(3 * links), np.ones(nodes)]

    def solve(self, at_least: Floats, seconds: float, *, whole: bool) -> OptimizeResult:
        is_link = np.arange(len(self.costs)) < self.links
        bounds = Bounds(np.pad(at_least, (0, len(is_link) - self.links)), np.where(is_link, 1, np.inf))
        options = {"time_limit": seconds, "mip_rel_gap": TOLERANCE / 2}
        return milp(self.costs, constraints=self.rows, integrality=is_link & whole, bounds=bounds, options=options)


def integer_program(problem: TopologyProblem, _random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    """Cut short, it returns the better of the solver's tree and the minimum spanning tree."""
    model = FlowModel(problem, degree_rows=False)
    result = model.solve(np.zeros(model.links), seconds_left(), whole=True)
    if result.x is None:
        return Solution(problem.spanning_tree())
    trees = np.flatnonzero(result.x[: model.links] > 0.5), problem.spanning_tree()
    return Solution(min(trees, key=problem.total_power), result.mip_dual_bound * model.unit)


def semidefinite(problem: TopologyProblem, random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    """Algorithm 2.1.

    The program (2.38) constrains only the diagonal and the last column of its matrix, and both equal the
    means m. Such a matrix can be completed to a semidefinite one exactly when 0 <= m <= 1, so a linear
    program solves it. Of the completions, the one with the greatest determinant is taken, as an interior
    point method would: its covariance is diagonal, m(1 - m).
    """
    model = FlowModel(problem, degree_rows=True)
    chosen = np.zeros(model.links, dtype=bool)
    first = model.solve(np.zeros(model.links), seconds_left(), whole=False)
    if not first.success:
        return Solution(problem.spanning_tree())
    means = first.x[: model.links].clip(0, 1)

    def connected() -> bool:
        return Parts(problem.size, problem.ends[chosen].tolist()).count == 1

    def sample() -> Floats:
        return means + np.sqrt(means * (1 - means)) * random.standard_normal(len(means))

    for solves in range(1, SOLVES + 1):
        chosen |= means > THRESHOLD
        if not connected():
            chosen |= sample() > THRESHOLD
        if connected() or solves == SOLVES:
            break
        again = model.solve(chosen.astype(float), seconds_left(), whole=False)
        if not again.success:  # more links are fixed than a tree has, which the paper does not foresee
            break
        means = again.x[: model.links].clip(0, 1)
    threshold = THRESHOLD
    while not connected():
        threshold *= SHRINK
        chosen |= (sample() > threshold) | (threshold < TOLERANCE)
    links = np.flatnonzero(chosen)
    return Solution(links[problem.only(links).spanning_tree()], first.fun * model.unit)
