"""Running a method on every channel, and scoring the result."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.broadcast import paper
from torpor.plan.broadcast.bound import Relaxation, relax
from torpor.plan.broadcast.channels import balance, divisions
from torpor.plan.broadcast.costs import SILENT, Costs, Ints, page_gaps
from torpor.plan.broadcast.problem import MAX_SLOTS, BroadcastPlan, BroadcastProblem, NodeService
from torpor.plan.broadcast.search import Budget, search_channel
from torpor.plan.deadline import SecondsLeft, unlimited

METHODS = ("best", *paper.RULES, "one-sensor")


def plan_broadcast(
    problem: BroadcastProblem, method: str = "best", seed: int = 0, seconds_left: SecondsLeft = unlimited
) -> BroadcastPlan:
    if method not in METHODS:
        raise InputError("method", f"unknown method {method!r}; {suggest(method, METHODS)}")
    if seed < 0:
        raise InputError("seed", "must not be negative")
    costs = Costs(*np.array([(n.popularity, n.listen_cost, n.wake_cost) for n in problem.nodes], float).T)
    relaxation = relax(costs, problem.channels)
    if method == "best":
        candidates = _candidates(costs, problem.channels, relaxation, seed, seconds_left)
        cycles = min(candidates, key=lambda cycles: sum(map(costs.of_cycle, cycles)))
    elif method == "one-sensor":
        cycles = _each_alone(costs, problem.channels)
    else:
        cycles = _by_rule(method, costs, problem.channels, seconds_left)

    names = [node.name for node in problem.nodes]
    cost = sum(map(costs.of_cycle, cycles))
    return BroadcastPlan(
        cycles=[[None if node == SILENT else names[node] for node in cycle.tolist()] for cycle in cycles],
        cost=cost,
        lower_bound=min(relaxation.bound, cost),  # rounding may leave a tight bound a hair above
        paper_bound=min(relax(costs, problem.channels, whole=False).bound, relaxation.bound, cost),
        optimal=cost <= relaxation.bound * (1 + 1e-9),
        nodes=_services(names, costs, cycles),
    )


def _candidates(
    costs: Costs, channels: int, relaxation: Relaxation, seed: int, seconds_left: SecondsLeft
) -> Iterator[list[Ints]]:
    budget = Budget(1 / channels, MAX_SLOTS // channels, np.random.default_rng(seed), seconds_left)
    for division in divisions(costs, relaxation, channels, seconds_left):
        yield _on_channels(partial(search_channel, budget=budget), costs, division, channels)
    for rule in paper.RULES:
        same_as_greedy = rule == "modified-greedy" and np.ptp(costs.listen) == 0
        if not same_as_greedy and seconds_left() > 0:
            yield _by_rule(rule, costs, channels, seconds_left)


def _by_rule(rule: str, costs: Costs, channels: int, seconds_left: SecondsLeft) -> list[Ints]:
    """The paper has one channel; with more, each gets a like share of the nodes' demand."""
    demand = np.ones(len(costs)) if rule == "round-robin" else np.sqrt(costs.popularity)
    return _on_channels(
        lambda own: paper.RULES[rule](own, paper.LONGEST_RUN // channels, seconds_left),
        costs,
        balance(demand, channels),
        channels,
    )


def _each_alone(costs: Costs, channels: int) -> list[Ints]:
    if len(costs) > channels:
        raise InputError("one-sensor", f"needs a channel for each of the {len(costs)} nodes, not {channels}")
    method = partial(paper.one_sensor, longest=MAX_SLOTS // channels)
    return _on_channels(method, costs, np.arange(len(costs)), channels)


def _on_channels(method: Callable[[Costs], Ints], costs: Costs, division: Ints, channels: int) -> list[Ints]:
    cycles = []
    for channel in range(channels):
        members = np.flatnonzero(division == channel)
        cycle = method(costs[members]) if len(members) else np.array([SILENT])
        cycles.append(np.append(members, SILENT)[cycle])
    return cycles


def _services(names: list[str], costs: Costs, cycles: list[Ints]) -> list[NodeService]:
    found = {}
    for channel, cycle in enumerate(cycles):
        nodes, gaps = page_gaps(cycle)
        pages = np.bincount(nodes)
        cost = np.bincount(nodes, costs[nodes].of_gap(gaps)) / len(cycle)
        longest = np.zeros_like(pages)
        np.maximum.at(longest, nodes, gaps)
        for node in np.flatnonzero(pages).tolist():
            count = int(pages[node])
            found[node] = NodeService(
                names[node], channel, count, len(cycle) / count, int(longest[node]), float(cost[node])
            )
    return [found[node] for node in range(len(names))]
