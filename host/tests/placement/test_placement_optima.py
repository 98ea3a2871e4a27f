"""The planner against known optima and brute force."""

import math
import random
from itertools import product

import pytest

from torpor.errors import InputError
from torpor.files.placement import read_placement
from torpor.plan.placement import Accuracy, Need, Problem, Sensor, achieved_accuracy, coverage_curve, plan_placement


@pytest.fixture(scope="module")
def floor(cases):
    return read_placement(cases / "placement-1").problem


def small_building(seed):
    """Up to three floors of two spots, with ties, free sensors, idle blocks and minimums among them."""
    rng = random.Random(seed)
    prices = {kind: rng.choice([0, 1, 2, 3.5, 4.99, 7, 10]) for kind in "ab"}
    needs, accuracies = [], []
    for floor in range(rng.randint(1, 3)):
        for block in range(3):
            name = f"{floor}.{block}"
            needs.append(Need(name, "t", rng.choice([0, 1, 2, 5]) if block else 1, rng.choice([0] * 9 + [0.5])))
            accuracies += [
                Accuracy(kind, f"{floor}-{spot}", name, "t", rng.choice([0.3, 0.5, 0.9, rng.random()]))
                for kind, spot in product("ab", range(2))
                if rng.random() < 0.6
            ]
    return Problem(prices, needs, accuracies)


def score(problem, sensors):
    """Price and coverage, or None if a minimum is missed."""
    achieved = achieved_accuracy(problem, sensors)
    if any(accuracy < need.min_accuracy for need, accuracy in achieved.items()):
        return None
    coverage = sum(need.weight * a for need, a in achieved.items()) / sum(need.weight for need in achieved)
    return round(sum(problem.prices[sensor.type] for sensor in sensors), 6), round(coverage, 11)


def every_score(problem):
    locations = sorted({row.location for row in problem.accuracies})
    layouts = product([None, *problem.prices], repeat=len(locations))
    plans = ([Sensor(at, kind) for at, kind in zip(locations, kinds, strict=True) if kind] for kinds in layouts)
    return {score(problem, sensors) for sensors in plans} - {None}


@pytest.mark.parametrize(("coverage", "price"), [(0.6, 1800), (0.8, 4400)])
def test_least_price_for_a_coverage(floor, coverage, price):
    plan = plan_placement(floor, coverage=coverage)
    assert (plan.price, plan.bound, plan.optimal) == (price, price, True)
    assert plan.coverage >= coverage


@pytest.mark.parametrize(
    ("budget", "coverage"), [(600, 0.3273), (900, 0.4408), (1200, 0.5163), (1500, 0.5645), (2000, 0.6203)]
)
def test_most_coverage_for_a_budget(floor, budget, coverage):
    plan = plan_placement(floor, budget=budget)
    assert (round(plan.coverage, 4), plan.optimal) == (coverage, True)
    assert plan.price <= budget


@pytest.mark.parametrize("seed", range(16))
def test_exact_methods_match_brute_force_and_the_others_keep_their_bounds(seed):
    problem = small_building(seed)
    scores = every_score(problem)
    rng = random.Random(seed)
    for goal in [{"coverage": rng.choice([0, 0.2, 0.4, 0.6])}, {"budget": rng.choice([0, 5, 10, 14, 1000])}]:
        if "coverage" in goal:
            best = min((s for s in scores if s[1] >= goal["coverage"]), key=lambda s: (s[0], -s[1]), default=None)
        else:
            best = min((s for s in scores if s[0] <= goal["budget"]), key=lambda s: (-s[1], s[0]), default=None)
        for method in ("parts", "ilp", "greedy"):
            if best is None:
                with pytest.raises(InputError):
                    plan_placement(problem, method=method, **goal)
                continue
            plan = plan_placement(problem, method=method, **goal)
            assert score(problem, plan.sensors) == pytest.approx((plan.price, plan.coverage))
            assert len({sensor.location for sensor in plan.sensors}) == len(plan.sensors)
            assert plan.price <= goal.get("budget", math.inf)
            assert plan.coverage >= goal.get("coverage", 0) - 1e-9
            assert plan.bound <= best[0] if "coverage" in goal else plan.bound >= best[1] - 1e-9
            if method != "greedy":
                assert (plan.price, plan.coverage, plan.optimal) == pytest.approx((*best, True))


@pytest.mark.parametrize("seed", [seed for seed in range(8) if every_score(small_building(seed))])
def test_curve_runs_from_cheapest_to_richest_through_unbeaten_plans(seed):
    scores = every_score(small_building(seed))
    curve = coverage_curve(small_building(seed))
    assert curve[0].price == min(price for price, _ in scores)
    assert curve[-1].coverage == pytest.approx(max(coverage for _, coverage in scores))
    for point in curve:
        assert point.optimal
        assert point.coverage == pytest.approx(max(c for price, c in scores if price <= point.price))


def twin_floors():
    needs = [Need(f"room{floor}", "t", 1) for floor in range(2)]
    rows = [Accuracy("a", f"spot{floor}", f"room{floor}", "t", 0.9) for floor in range(2)]
    return Problem({"a": 10}, needs, rows)


def test_grouping_treats_like_floors_alike_and_so_may_overpay():
    grouped = plan_placement(twin_floors(), coverage=0.4, method="grouping")
    assert (grouped.price, grouped.coverage, grouped.optimal) == (20, 0.9, False)
    assert grouped.bound <= plan_placement(twin_floors(), coverage=0.4).price == 10


def test_unreachable_coverage_is_refused_with_the_most_that_can_be_had(floor):
    with pytest.raises(InputError, match=r"0.99 cannot be reached; the most that can is 0.9388") as refusal:
        plan_placement(floor, coverage=0.99)
    most = float(refusal.value.cause.split()[-1])
    assert plan_placement(floor, coverage=most).coverage >= most


def test_a_budget_too_small_for_the_minimums_is_refused_with_their_price():
    problem = Problem({"a": 10}, [Need("room", "t", 1, 0.5)], [Accuracy("a", "spot", "room", "t", 0.9)])
    with pytest.raises(InputError, match=r"the least that meets them is 10$"):
        plan_placement(problem, budget=9.99)


def test_minimums_that_need_two_sensors_at_one_location_are_refused():
    needs = [Need("room", quantity, 1, 0.5) for quantity in "th"]
    rows = [Accuracy(quantity, "spot", "room", quantity, 0.9) for quantity in "th"]
    with pytest.raises(InputError, match="one sensor a location"):
        plan_placement(Problem({"t": 1, "h": 1}, needs, rows), coverage=0)


def test_prices_in_cents_fill_a_budget_exactly():
    problem = Problem({"a": 0.1}, [Need(b, "t", 1) for b in "xyz"], [Accuracy("a", b, b, "t", 1) for b in "xyz"])
    plan = plan_placement(problem, budget=0.3)
    assert (plan.price, plan.coverage) == (0.3, 1)


@pytest.mark.parametrize("method", ["parts", "greedy", "ilp", "grouping"])
def test_with_no_time_a_valid_plan_comes_back_with_its_bound(floor, method):
    plan = plan_placement(floor, coverage=0.8, method=method, seconds_left=lambda: 0)
    assert not plan.optimal
    assert plan.coverage >= 0.8
    assert 3000 <= plan.bound <= 4400 <= plan.price <= 5000


def test_sensors_that_tell_nothing_are_not_bought():
    problem = Problem({"a": 1}, [Need("room", "t", 1)], [Accuracy("a", "spot", "room", "t", 0)])
    assert plan_placement(problem, budget=5).sensors == ()
    assert coverage_curve(problem) == [(0, 0, True)]


@pytest.mark.parametrize(
    "arguments",
    [{}, {"coverage": 0.5, "budget": 1}, {"coverage": math.nan}, {"budget": -1}, {"budget": 1, "method": "x"}],
)
def test_bad_goals_are_refused(arguments):
    with pytest.raises(InputError):
        plan_placement(twin_floors(), **arguments)


def test_a_search_that_runs_out_of_work_is_repeatable_and_keeps_its_bound(floor):
    first, second = (plan_placement(floor, coverage=0.8, effort=1e-3) for _ in range(2))
    assert first == second
    assert not first.optimal
    assert first.bound <= 4400 <= first.price
