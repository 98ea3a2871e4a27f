"""Broadcast plans.

Each figure is a plan's cost over the Lagrangian bound with whole gaps, so 1 cannot be beaten. The baseline is
the best of round-robin, the two greedy rules and the golden-ratio rule from Alayev's "Scheduling and Resource
Allocation in Wireless Sensor Networks". Zipf inputs have listening cost 2 and waking cost 7, as there. Mixed
inputs draw popularity at random, listening from 0.5 to 4 and waking from 2 to 20. The time is the CPU time of
the whole command, from starting Python to the last byte of JSON.
"""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from bench.figure import ROOT, Figure
from torpor.files.broadcast import read_broadcast
from torpor.plan.broadcast import BroadcastProblem, Node, plan_broadcast
from torpor.plan.broadcast.paper import RULES

ZIPF_CASES = [(0.5, 5), (0.5, 10), (0.5, 100), (1, 30), (1, 1_000), (1, 10_000), (2, 100), (4, 5)]


def zipf(exponent: float, count: int, listen: float = 2, wake: float = 7) -> list[Node]:
    weights = [rank**-exponent for rank in range(1, count + 1)]
    total = sum(weights)
    return [Node(f"n{index}", weight / total, listen, wake) for index, weight in enumerate(weights)]


def mixed(count: int) -> list[Node]:
    rng = random.Random(count)
    return [Node(f"n{i}", rng.expovariate(count), rng.uniform(0.5, 4), rng.uniform(2, 20)) for i in range(count)]


def quality(what: str, problem: BroadcastProblem) -> Figure:
    plan = plan_broadcast(problem)
    cost, rule = min((plan_broadcast(problem, rule).cost, rule) for rule in RULES)
    ratio = plan.cost / plan.lower_bound
    return Figure(what, ratio, "× bound", rule, cost / plan.lower_bound)


def command_seconds(nodes: list[Node], method: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "nodes.csv"
        rows = (",".join(map(str, astuple(node))) for node in nodes)
        path.write_text("\n".join(["name,popularity,listen_cost,wake_cost", *rows]))
        words = [sys.executable, "-m", "torpor", "plan", "broadcast", str(path), "--json", "--method", method]
        before = os.times()
        subprocess.run(words, check=True, capture_output=True)
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def figures(quick: bool) -> Iterator[Figure]:
    for exponent, count in ZIPF_CASES[: 2 if quick else None]:
        yield quality(f"Zipf {exponent}, {count:,} nodes", BroadcastProblem(zipf(exponent, count)))
    yield quality("`broadcast-12.csv`", read_broadcast(ROOT / "examples/plans/broadcast-12.csv"))
    if quick:
        return
    for count in (7, 25, 300):
        yield quality(f"Mixed costs, {count} nodes", BroadcastProblem(mixed(count)))
    yield quality("Costly waking (200), silent slots, 15 nodes", BroadcastProblem(zipf(1, 15, 30, 200)))
    yield quality("Zipf 3, 20 nodes", BroadcastProblem(zipf(3, 20)))
    for count, channels in ((12, 3), (1_000, 4)):
        problem = BroadcastProblem(zipf(1, count), channels)
        yield quality(f"Zipf 1, {count:,} nodes, {channels} channels", problem)
    for what, nodes in (("Zipf 1", zipf(1, 10_000)), ("Zipf 3", zipf(3, 10_000)), ("mixed costs", mixed(10_000))):
        seconds, greedy = command_seconds(nodes, "best"), command_seconds(nodes, "greedy")
        yield Figure(f"10,000 nodes, {what}", seconds, "s", "greedy", greedy, "measured")
