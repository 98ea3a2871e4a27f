import itertools
import math
import random

import pytest

from torpor.errors import InputError
from torpor.plan.broadcast import BroadcastProblem, Node, plan_broadcast

RULES = ("round-robin", "greedy", "modified-greedy", "golden-ratio")


def zipf(count, exponent):
    weights = [rank**-exponent for rank in range(1, count + 1)]
    total = sum(weights)
    return [Node(f"n{index}", weight / total, 2, 7) for index, weight in enumerate(weights)]


def mixed(count, seed):
    rng = random.Random(seed)
    return [Node(f"n{i}", rng.random() / count, rng.uniform(0, 4), rng.uniform(0, 20)) for i in range(count)]


def cost_by_definition(nodes, cycles):
    total = 0
    for node in nodes:
        (cycle,) = [cycle for cycle in cycles if node.name in cycle]
        slots = [slot for slot, name in enumerate(cycle) if name == node.name]
        for before, after in itertools.pairwise([*slots, slots[0] + len(cycle)]):
            gap = after - before
            energy = min(node.listen_cost + node.wake_cost, node.listen_cost * gap)
            total += (node.popularity * gap * (gap + 1) / 2 + energy) / len(cycle)
    return total


def test_the_papers_two_nodes_are_paged_aab():
    nodes = [Node("A", 0.8), Node("B", 0.2)]
    plan = plan_broadcast(BroadcastProblem(nodes))
    assert sorted(plan.cycles[0]) == ["A", "A", "B"]
    assert plan.cost == pytest.approx(22 / 15)
    assert plan_broadcast(BroadcastProblem(nodes), "round-robin").cost == pytest.approx(1.5)


@pytest.mark.parametrize(("count", "exponent", "ratio"), [(1000, 1, 1.0012), (100, 2, 1.022), (5, 4, 1.076)])
def test_the_default_is_near_the_bound(count, exponent, ratio):
    plan = plan_broadcast(BroadcastProblem(zipf(count, exponent)))
    assert plan.paper_bound <= plan.lower_bound <= plan.cost <= ratio * plan.lower_bound


@pytest.mark.parametrize("channels", [1, 3])
def test_every_method_states_its_true_cost_and_none_beats_the_default(channels):
    nodes = mixed(150, channels)
    plans = [plan_broadcast(BroadcastProblem(nodes, channels), method) for method in ("best", *RULES)]
    for plan in plans:
        assert len(plan.cycles) == channels
        assert plan.cost == pytest.approx(cost_by_definition(nodes, plan.cycles))
        assert plan.cost == pytest.approx(sum(node.cost for node in plan.nodes))
        assert plans[0].cost <= plan.cost


def test_no_short_cycle_beats_the_default_or_the_bound():
    nodes = [Node("A", 3, 1, 4), Node("B", 1, 2, 1)]
    cycles = (c for n in range(2, 8) for c in itertools.product(("A", "B", None), repeat=n) if {"A", "B"} <= {*c})
    least = min(cost_by_definition(nodes, [cycle]) for cycle in cycles)
    plan = plan_broadcast(BroadcastProblem(nodes))
    assert plan.lower_bound <= plan.cost <= least + 1e-9


def test_the_papers_bound_is_the_square_root_rule_without_energy():
    nodes = [Node("A", 9), Node("B", 4), Node("C", 1)]
    assert plan_broadcast(BroadcastProblem(nodes), "round-robin").paper_bound == pytest.approx((36 + 14) / 2)


@pytest.mark.parametrize("method", ["best", "one-sensor"])
@pytest.mark.parametrize(("node", "cycle"), [(Node("A", 1, 10, 8), ["A", *[None] * 5]), (Node("A", 1, 1, 50), ["A"])])
def test_one_node_sleeps_between_pages_or_never(method, node, cycle):
    plan = plan_broadcast(BroadcastProblem([node]), method)
    assert (plan.cycles, plan.optimal) == ([cycle], True)


def test_spare_channels_stay_silent():
    assert plan_broadcast(BroadcastProblem([Node("A", 1), Node("B", 2)], 3)).cycles == [["A"], ["B"], [None]]


def test_greedy_settles_into_the_rules_own_period():
    nodes = [Node("A", 25), Node("B", 9), Node("C", 1)]
    waits, run = dict.fromkeys(nodes, 0), []
    for _ in range(200):
        winner = max(nodes, key=lambda node: (1 + waits[node]) * math.sqrt(node.popularity))
        waits = {node: 0 if node == winner else wait + 1 for node, wait in waits.items()}
        run.append(winner.name)
    (cycle,) = plan_broadcast(BroadcastProblem(nodes), "greedy").cycles
    assert "".join(cycle) * 5 in "".join(run)


def test_the_same_seed_gives_the_same_plan():
    problem = BroadcastProblem(mixed(200, 1))
    assert plan_broadcast(problem, seed=4) == plan_broadcast(problem, seed=4)


def test_with_no_time_left_every_node_is_still_paged():
    nodes = [*mixed(12, 2), Node("idle", 1e-5)]
    plan = plan_broadcast(BroadcastProblem(nodes, 2), seconds_left=lambda: 0)
    assert plan.lower_bound <= plan.cost == pytest.approx(cost_by_definition(nodes, plan.cycles))


@pytest.mark.parametrize(
    "nodes", [[], [Node("A", math.nan)], [Node("A", 1, -1)], [Node("A", 0)], [Node("A", 1), Node("A", 2)]]
)
def test_bad_nodes_are_refused(nodes):
    with pytest.raises(InputError):
        BroadcastProblem(nodes)
