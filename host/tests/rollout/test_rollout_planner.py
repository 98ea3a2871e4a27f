import itertools
import math
from functools import cache

import numpy as np
import pytest

from torpor.errors import InputError
from torpor.files.rollout import read_rollout
from torpor.plan.deadline import unlimited
from torpor.plan.graphs import Parts
from torpor.plan.rollout import METHODS, Link, RolloutPolicy, RolloutProblem, plan_rollout, tries
from torpor.plan.rollout.rules import lookahead
from torpor.plan.rollout.scoring import Scorer


def network(size, slots, seed, penalty=1000.0):
    random = np.random.default_rng(seed)
    links = [
        Link(f"n{a}", f"n{b}", random.uniform(1, 30), random.uniform(0.1, 0.9), int(random.integers(5)) or None)
        for a, b in itertools.combinations(range(size), 2)
    ]
    return RolloutProblem(links, slots, penalty)


def plain_value(problem, options):
    """The recursion 3.6 with no short cuts, over the links that `options` allows in each state."""
    links = problem.links

    @cache
    def value(built, failures, slots):
        pairs = [(links[k].a, links[k].b) for k in built]
        if Parts(len(problem.names), [map(problem.names.index, pair) for pair in pairs]).count == 1:
            return 0.0
        costs = []
        for k in options(built, failures, slots) if slots else []:
            link, p = links[k], links[k].delivery
            last = link.max_tries == failures[k] + 1
            chance = 1 if last else p / (1 - (1 - p) ** ((link.max_tries or math.inf) - failures[k]))
            worn = (*failures[:k], failures[k] + 1, *failures[k + 1 :])
            failure = 0 if last else (1 - chance) * value(built, worn, slots - 1)
            costs.append(link.cost + chance * value(built | {k}, failures, slots - 1) + failure)
        return min([*costs, problem.penalty]) if len(costs) != 1 else costs[0]

    return value(frozenset(), (0,) * len(links), problem.slots)


@pytest.mark.parametrize(
    ("name", "penalty", "optimum", "paper"),
    [("4a", 252550, 495.3122, 510.6258), ("4b", 179640, 140.2567, 262.4651), ("6", 369390, 61032.4251, 62330.3913)],
)
def test_reference_networks(cases, name, penalty, optimum, paper):
    problem = RolloutProblem(read_rollout(cases / f"rollout-{name}.csv"), 8, penalty)
    plan = plan_rollout(problem)
    assert plan.exact and plan.optimal
    assert plan.expected_cost == pytest.approx(optimum, abs=1e-4)
    assert optimum - 1e-4 <= plan_rollout(problem, "rollout").expected_cost <= paper + 1e-4


@pytest.mark.parametrize(("seed", "penalty"), list(itertools.product(range(4), [50, 90, 5000])))
def test_pruning_keeps_the_optimum(seed, penalty):
    problem = network(4, 5, seed, penalty)
    optimum = plain_value(problem, lambda built, *_: set(range(6)) - built)
    assert plan_rollout(problem, "exact").expected_cost == pytest.approx(optimum)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "penalty"), [(0, 1000), (1, 100), (2, 1e5)])
def test_the_policy_costs_what_the_plan_says(method, seed, penalty):
    problem = network(4, 6, seed, penalty)
    plan = plan_rollout(problem, method)
    policy, pairs = RolloutPolicy(problem, plan.policy), [(link.a, link.b) for link in problem.links]

    def follow(built, failures, slots):
        link = policy.next_link([pairs[k] for k in built], dict(zip(pairs, failures, strict=True)), slots)
        return [problem.links.index(link)] if link else []

    assert plan.exact
    assert plan.lower_bound <= plan.expected_cost == pytest.approx(plain_value(problem, follow))
    assert plan.first_link == pairs[follow([], [0] * 6, 6)[0]]


def test_sampling_agrees_with_the_exact_score():
    task = network(6, 9, 3).task()
    scorer = Scorer(task, lookahead, unlimited)
    exact, sampled = scorer.exactly(math.inf), scorer.sample(0, 300, math.inf)
    cost = exact.outlook.cost(task.penalty)
    assert (sampled.exact, sampled.runs) == (False, 300)
    assert abs(sampled.outlook.cost(task.penalty) - cost) < 4 * sampled.standard_error < 0.1 * cost
    assert sampled.outlook.risk == pytest.approx(exact.outlook.risk, abs=0.01)


def test_a_large_network_is_sampled_repeatably_and_no_worse_than_the_papers_rule():
    problem = network(20, 29, 0, penalty=30_000)
    plan = plan_rollout(problem, runs=3)
    assert (plan.exact, plan.optimal, plan.runs) == (False, False, 3)
    assert plan == plan_rollout(problem, runs=3)
    assert plan.expected_cost <= plan_rollout(problem, "rollout", runs=3).expected_cost


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_a_link_is_still_named(method):
    plan = plan_rollout(network(8, 14, 0), method, seconds_left=lambda: 0.0)
    assert plan.first_link
    assert not plan.optimal


@pytest.mark.parametrize("slots", [None, 100_000])
def test_with_ample_slots_the_cheapest_tree_is_proved(slots):
    links = [Link("a", "b", 2, 0.5), Link("b", "c", 1, 0.001), Link("a", "c", 2000, 1)]
    plan = plan_rollout(RolloutProblem(links, slots))
    assert (plan.expected_cost, plan.connect_probability, plan.optimal) == (pytest.approx(1004), 1, True)


def test_a_long_wait_on_one_link_is_scored():
    plan = plan_rollout(RolloutProblem([Link("a", "b", 1, 0.002)], 410, 1e6), "rollout")
    risk = 0.998**410
    assert plan.expected_cost == pytest.approx((1 - risk) / 0.002 + 1e6 * risk)


@pytest.mark.parametrize(("slots", "penalty"), [(2, 1000), (0, 1000), (9, 1)])
def test_it_gives_up_when_trying_cannot_pay(slots, penalty):
    plan = plan_rollout(network(4, slots, 0, penalty))
    assert (plan.first_link, plan.expected_cost, plan.connect_probability) == (None, penalty, 0)


@pytest.mark.parametrize("delivery", [0, 1e-12, 1e-5, 0.3, 1])
@pytest.mark.parametrize("limit", [1, 2, 50])
def test_tries_follow_the_truncated_geometric_distribution(delivery, limit):
    chances = (1.0 - delivery) ** np.arange(limit)
    chances /= chances.sum()
    link = np.array([delivery], dtype=float), np.array([limit], dtype=float)
    assert tries.failure_table(*link, limit)[0] == pytest.approx([*chances, 0])
    assert tries.mean(*link)[0] == pytest.approx(chances @ np.arange(1, limit + 1))


def test_a_far_end_is_refused_by_the_planner_but_not_by_the_policy():
    links = [Link(a, b, 1 + cost, 1e-6) for cost, (a, b) in enumerate(itertools.combinations("abcd", 2))]
    problem = RolloutProblem(links, 1_000_000)
    with pytest.raises(InputError, match="5,000,000"):
        plan_rollout(problem)
    assert RolloutPolicy(problem).next_link([], {}, 1_000_000) == links[0]


class TestLive:
    problem = RolloutProblem(
        [Link("a", "b", 1, 0.9), Link("a", "c", 1, 0.9), Link("b", "c", 3, 0.9), Link("c", "d", 9, 0.9)]
    )

    def test_a_failing_link_is_passed_over_only_when_live(self):
        history = [("c", "a")], {("b", "a"): 4}, 50
        assert RolloutPolicy(self.problem).next_link(*history) == self.problem.links[0]
        assert RolloutPolicy(self.problem, live=True).next_link(*history) == self.problem.links[2]

    def test_the_rest_is_joined_when_a_node_is_dead(self):
        policy, built, failures = RolloutPolicy(self.problem, live=True), [], {}
        for slots_left in range(40, 0, -1):
            if link := policy.next_link(built, failures, slots_left):
                if link.a == "a":
                    failures[link.a, link.b] = failures.get((link.a, link.b), 0) + 1
                else:
                    built.append((link.a, link.b))
        assert sorted(built) == [("b", "c"), ("c", "d")]
        assert policy.cut_off(built, failures) == ["a"]
        assert max(failures.values()) < 10


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Link("a", "b", math.nan, 1), "cost"),
        (lambda: Link("a", "b", 1, 2), "delivery"),
        (lambda: Link("a", "b", 1, 1, 0), "max_tries"),
        (lambda: RolloutProblem([]), "1 to 20,000 links"),
        (lambda: network(3, -1, 0), "slots"),
        (lambda: network(3, 5, 0, math.inf), "penalty"),
        (lambda: plan_rollout(network(3, 5, 0), "rolout"), "did you mean 'rollout'"),
        (lambda: RolloutPolicy(network(3, 5, 0)).next_link([("n0", "z")], {}, 3), "not among"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
