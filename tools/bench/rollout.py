"""Building a tree link by link.

Random networks are those of the paper's section 3.3.2. For its Table 3.2, each policy builds 20 networks of
each size try by try, and a link needs the same number of tries under both. "The paper's rule" is Algorithm 3.2
run here, with ties going to the first link. Times are CPU time.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from statistics import fmean, median

import numpy as np

from bench.figure import ROOT, Figure, timed
from torpor.files.rollout import read_rollout
from torpor.plan.rollout import Link, RolloutPolicy, RolloutProblem, plan_rollout

PAPER = "the paper's rule"
NETWORKS = 20


def random_network(size: int, slots: int, seed: int, reach: float = 2) -> RolloutProblem:
    random = np.random.default_rng([size, seed])
    points = random.uniform(0, 20, (size, 2))
    links = []
    for a, b in itertools.combinations(range(size), 2):
        power = math.dist(points[a], points[b]) ** 2
        if power <= reach * 400:
            delivery = max(0.1, 2 / (math.exp(power / 10) + 1))
            links.append(Link(f"n{a}", f"n{b}", power, delivery, int(random.integers(1, 11))))
    return RolloutProblem(links, slots)


def build(problem: RolloutProblem, method: str, seed: int) -> tuple[bool, float, list[float]]:
    """Whether the policy connected the network, its energy, and the seconds that each decision took."""
    random = np.random.default_rng(seed)
    failures_needed = {}
    for each in problem.links:
        chances = (1 - each.delivery) ** np.arange(each.max_tries or 1)
        failures_needed[each] = random.choice(len(chances), p=chances / chances.sum())
    policy, energy, times = RolloutPolicy(problem, method), 0.0, []
    built: list[tuple[str, str]] = []
    failures: Counter[tuple[str, str]] = Counter()
    for slots_left in range(problem.slots or 0, 0, -1):
        link, seconds = timed(partial(policy.next_link, built, failures, slots_left))
        if link is None:
            break
        energy += link.cost
        times.append(seconds)
        if failures[link.a, link.b] == failures_needed[link]:
            built.append((link.a, link.b))
        else:
            failures[link.a, link.b] += 1
    return len(built) == len(problem.names) - 1, energy, times


def reference_cases() -> Iterator[Figure]:
    for name, penalty, optimum in (("4a", 252550, 495.3122), ("4b", 179640, 140.2567), ("6", 369390, 61032.4251)):
        path = ROOT / "examples" / "plans" / f"rollout-{name}.csv"
        problem = RolloutProblem(read_rollout(path), 8, penalty)
        plan, seconds = timed(partial(plan_rollout, problem))
        paper = plan_rollout(problem, "rollout").expected_cost
        yield Figure(f"`{path.name}`, default", plan.expected_cost, "", PAPER, paper)
        yield Figure(f"`{path.name}`, default", plan.expected_cost, "", "optimum", optimum)
        yield Figure(f"`{path.name}`, default: time", seconds, "s", kind="measured")


def against_the_rule(quick: bool) -> Iterator[Figure]:
    for size, slots in [(10, 14)] if quick else [(8, 11), (10, 14), (16, 25), (60, 80)]:
        problem = random_network(size, slots, 0)
        ours, paper = plan_rollout(problem), plan_rollout(problem, "rollout")
        what = f"{size} nodes, {slots} slots, default: expected cost" + ("" if ours.exact else " (sampled)")
        yield Figure(what, ours.expected_cost, "", PAPER, paper.expected_cost)


def table_3_2(quick: bool) -> Iterator[Figure]:
    for slots, size in [(25, 10)] if quick else itertools.product((25, 30, 35), (10, 12, 14, 16)):
        problems = [random_network(size, slots, seed) for seed in range(NETWORKS)]
        ours, paper = (
            [build(problem, method, seed) for seed, problem in enumerate(problems)]
            for method in ("lookahead", "rollout")
        )
        what = f"Table 3.2, {size} nodes, {slots} slots, lookahead"
        connected, by_paper = (sum(run[0] for run in runs) for runs in (ours, paper))
        yield Figure(f"{what}: connected", connected, "", PAPER, by_paper)
        yield Figure(f"{what}: energy", fmean(run[1] for run in ours), "", PAPER, fmean(run[1] for run in paper))


def figures(quick: bool) -> Iterator[Figure]:
    yield from reference_cases()
    yield from against_the_rule(quick)
    yield from table_3_2(quick)
    for slots in 80, 120:
        problem = random_network(60, slots, 0, reach=0.3)
        times = [1000 * seconds for seconds in build(problem, "lookahead", 0)[2]]
        what = f"60 nodes, {len(problem.links):,} links, {slots} slots"
        yield Figure(f"{what}: slowest decision", max(times), "ms", "as printed in the paper", 447_750, "measured")
        yield Figure(f"{what}: median decision", median(times), "ms", kind="measured")
