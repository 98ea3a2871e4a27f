"""The two-way spanning tree of least total power, where each node pays for its farthest neighbour.

After Binbin Li's dissertation, chapter 2.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.naming import listed
from torpor.plan.topology import search
from torpor.plan.topology.bounds import TOLERANCE, spanning_bound
from torpor.plan.topology.measured import Survey, survey_problem
from torpor.plan.topology.problem import Solution, TopologyProblem

__all__ = ["Survey", "TopologyPlan", "TopologyProblem", "plan_topology", "survey_problem"]

_Method = Callable[[TopologyProblem, np.random.Generator, SecondsLeft], Solution]


@dataclass(frozen=True)
class TopologyPlan:
    edges: list[tuple[str, str]]
    powers: dict[str, float]
    total_power: float
    lower_bound: float
    optimal: bool
    mst_power: float  # of the plain minimum spanning tree, to compare with
    method_bound: float | None  # the method's own bound; `lower_bound` is never weaker
    rounds: int | None  # of messages, in a distributed method


def plan_topology(
    problem: TopologyProblem, method: str = "search", seed: int = 0, seconds_left: SecondsLeft = unlimited
) -> TopologyPlan:
    """The problem must be connected; `TopologyProblem.largest_part` makes it so."""
    solve = _method(method)
    if cut_off := problem.largest_part()[1]:
        raise InputError("links", f"no two-way path leads to {listed(cut_off)}")
    spanning_tree = problem.spanning_tree()
    mst_power = problem.total_power(spanning_tree)
    if mst_power == 0:
        solution, bound = Solution(spanning_tree), 0.0
    else:
        bound = spanning_bound(problem)
        solution = solve(problem, np.random.default_rng(seed), seconds_left)
    method_bound = None if problem.thinned else solution.bound
    powers = problem.node_powers(solution.tree)
    total, bound = float(powers.sum()), max(bound, method_bound or 0.0)
    optimal = bool(bound >= total * (1 - TOLERANCE))
    return TopologyPlan(
        edges=[(problem.names[a], problem.names[b]) for a, b in sorted(problem.ends[solution.tree].tolist())],
        powers=dict(zip(problem.names, powers.tolist(), strict=True)),
        total_power=total,
        lower_bound=total if optimal else bound,
        optimal=optimal,
        mst_power=mst_power,
        method_bound=method_bound,
        rounds=solution.rounds,
    )


def _method(name: str) -> _Method:
    methods: dict[str, _Method] = {
        "search": search.search,
        "quick": search.quick,
        "exact": search.exact,
        "mst": lambda problem, _random, _seconds_left: Solution(problem.spanning_tree()),
    }
    if name not in methods:  # the paper's methods load scipy, which a controller can do without
        from torpor.plan.topology import augmented, flow_model

        methods |= {
            "milp": flow_model.integer_program,
            "sdp": flow_model.semidefinite,
            "flow": augmented.flow,
            "augmented-mst": augmented.augmented_mst,
            "distributed-flow": augmented.distributed_flow,
            "distributed-mst": augmented.distributed_mst,
        }
    if name not in methods:
        raise InputError("method", f"{name!r} is unknown; {suggest(name, methods)}")
    return methods[name]
