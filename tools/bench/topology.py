"""Least-power trees.

Random fields are the paper's: nodes scattered over a 10 by 10 square, with power the squared distance. Times
are CPU seconds in the library call. The paper's methods run on the same inputs; its integer program is given
10 s. On random fields the default is held against the exact method's lower bound after at most 40 s, so
where that is not a proof, the figure overstates the distance from the optimum.
"""

import time
from collections.abc import Iterator

import numpy as np

from bench.figure import Figure, case_file, data_file, timed
from torpor.files.layout import read_layout
from torpor.plan.topology import TopologyPlan, TopologyProblem, plan_topology

PAPER_METHODS = ("milp", "sdp", "flow", "augmented-mst", "distributed-flow", "distributed-mst")


def random_field(size: int, seed: int) -> dict[str, list[float]]:
    points = np.random.default_rng(seed).uniform(0, 10, (size, 2))
    return {f"n{index}": point for index, point in enumerate(points.tolist())}


def solve(problem: TopologyProblem, method: str, seconds: float = 600) -> tuple[TopologyPlan, float]:
    end = time.process_time() + seconds
    return timed(lambda: plan_topology(problem, method, seconds_left=lambda: max(0, end - time.process_time())))


def reference_cases(quick: bool) -> Iterator[Figure]:
    cases = [
        (case_file("topology-30.csv"), 20, 73.41385),
        (data_file("radio/mote_locs.txt"), 144, 983.5),
        (case_file("topology-50.csv"), 20, 65.485565),
        (case_file("topology-100.csv"), 8, 64.825143),
    ]
    for path, max_power, optimum in cases[: 2 if quick else None]:
        if path is None:
            continue
        problem = TopologyProblem.from_positions(read_layout(path)).within(max_power)
        plan, seconds = solve(problem, "exact")
        yield Figure(f"`{path.name}`, exact", plan.total_power, "", "MST", plan.mst_power)
        yield Figure(f"`{path.name}`, exact", plan.total_power, "", "optimum", optimum)
        yield Figure(f"`{path.name}`, time to prove", seconds, "s", kind="measured")
        for method in PAPER_METHODS if problem.size == 30 else ("sdp", "flow", "augmented-mst"):
            paper = solve(problem, method, 1 if quick else 10)[0]
            what = f"`{path.name}`, the paper's {method}"
            yield Figure(what, paper.total_power, "", "optimum", plan.total_power)
            if paper.method_bound is not None and problem.size == 30:
                yield Figure(f"{what}: its bound", paper.method_bound, "", "optimum", plan.total_power)


def random_fields(quick: bool) -> Iterator[Figure]:
    for seed, size in enumerate((30,) if quick else (40, 70, 100, 100, 100)):
        problem = TopologyProblem.from_positions(random_field(size, seed))
        plan, seconds = solve(problem, "search")
        proof = plan if plan.optimal else solve(problem, "exact", 40)[0]
        what, against = f"{size} nodes, seed {seed}, default", "optimum" if proof.optimal else "lower bound"
        yield Figure(what, plan.total_power, "", against, proof.lower_bound)
        yield Figure(f"{what}: time", seconds, "s", kind="measured")


def figures(quick: bool) -> Iterator[Figure]:
    yield from reference_cases(quick)
    yield from random_fields(quick)
    plan, seconds = solve(TopologyProblem.from_positions(random_field(60, 0)), "quick")
    yield Figure("60 nodes, quick", plan.total_power, "", "MST", plan.mst_power)
    yield Figure("60 nodes, quick: time", seconds, "s", kind="measured")
    if not quick:
        plan, seconds = timed(lambda: plan_topology(TopologyProblem.from_positions(random_field(2000, 0))))
        yield Figure("2,000 nodes, default", plan.total_power, "", "MST", plan.mst_power)
        yield Figure("2,000 nodes, default: time", seconds, "s", kind="measured")
