import contextlib
from itertools import product
from random import Random

import pytest

from torpor.errors import InputError
from torpor.plan.deadline import unlimited
from torpor.plan.patrol import METHODS, QUICK_WORK, Camera, PatrolProblem, Site, plan_patrol, score_patrol
from torpor.plan.patrol.bounds import lower_bound
from torpor.plan.patrol.budget import Budget
from torpor.plan.patrol.greedy import RULES
from torpor.plan.patrol.groups import group_bound

LITTLE_WORK = 30_000


def least_by_trying_all(problem, lengths):
    looks = [None, *(site.name for site in problem.sites)]
    costs = []
    for length in lengths:
        for cycles in product(product(looks, repeat=length), repeat=len(problem.cameras)):
            with contextlib.suppress(InputError):
                costs.append(score_patrol(problem, cycles))
    return min(costs)


@pytest.mark.parametrize(
    ("name", "finite", "endless"),
    [
        ("e1", 61.048, 69.2941),
        ("e2", 68.048, 73.6429),
        ("e3", 68.048, 73.6429),
        ("e4", 53.905, 58.6429),
        ("e5", 57.619, 61.8333),
        ("e6", 77.429, 84.0),
        ("e7", 75.667, 82.375),
    ],
)
def test_the_papers_experiments_are_proved(case, name, finite, endless):
    for horizon, optimum in ((21, finite), (None, endless)):
        plan = plan_patrol(case(name, horizon=horizon))
        assert plan.optimal
        assert plan.cost == plan.lower_bound == pytest.approx(optimum, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("e1", [67.52, 74.57, 67.57, 66.57, 62.95]),
        ("e2", [76.24, 78.29, 72.43, 81.52, 78.29]),
        ("e6", [98.71, 93.95, 80.48, 168.00, 108.19]),
        ("e7", [92.71, 90.38, 84.81, 140.19, 103.95]),
    ],
)
def test_the_greedy_rules_repeat_the_papers_table(case, name, row):
    assert [round(plan_patrol(case(name, horizon=21), rule).cost, 2) for rule in RULES] == row


def test_the_chained_program_and_the_bound_repeat_the_papers_table(case):
    assert plan_patrol(case("e6", horizon=21), "chained-ip").cost == pytest.approx(78.81, abs=0.005)
    assert plan_patrol(case("e1"), "tour").paper_bound == pytest.approx(54.85, abs=0.005)
    assert plan_patrol(case("e2"), "tour").paper_bound == pytest.approx(59.88, abs=0.005)


def test_two_sites_follow_the_papers_example():
    problem = PatrolProblem([Site("A", 8, 1), Site("B", 2, 2)], [Camera([[0, 2], [2, 0]])])
    plan = plan_patrol(problem, "special")
    assert plan.cycles == [["A", "A", None, None, "B", "B", "B", None, None]]
    assert plan.optimal


@pytest.mark.parametrize(("name", "best_known"), [("8", 506.688), ("16", 1442.858)])
def test_a_quick_search_matches_the_best_known(case, name, best_known):
    assert plan_patrol(case(name, sweep=30), work=QUICK_WORK).cost <= best_known


@pytest.mark.parametrize("objective", ["mean", "worst"])
@pytest.mark.parametrize("seed", range(8))
def test_finite_optima_agree_with_trying_everything(random_problem, seed, objective):
    problem = random_problem(seed, 3, horizon=5, objective=objective)
    least = least_by_trying_all(problem, [5])
    plan = plan_patrol(problem)
    assert (plan.cost, plan.optimal) == (pytest.approx(least), True)
    assert max(lower_bound(problem), plan_patrol(problem, "ip").lower_bound) <= least + 1e-9


@pytest.mark.parametrize("objective", ["mean", "worst"])
def test_the_integer_program_allows_for_long_turns(case, objective):
    problem = case("e7", sweep=25, horizon=9, objective=objective)
    plan = plan_patrol(problem, "ip")
    assert (plan.cost, plan.optimal) == (pytest.approx(plan_patrol(problem).cost), True)


@pytest.mark.parametrize("options", [{}, {"horizon": 12}, {"objective": "worst"}])
def test_the_bound_from_groups_lies_between_the_plain_one_and_the_optimum(case, options):
    eight = case("8", sweep=30)
    turns = [row[:6] for row in eight.cameras[0].turns[:6]]
    problem = PatrolProblem(eight.sites[:6], [Camera(turns)], **options)
    bound = group_bound(problem, Budget(QUICK_WORK, unlimited), Random(0))
    assert lower_bound(problem) < bound <= plan_patrol(problem, work=QUICK_WORK).cost


@pytest.mark.parametrize("objective", ["mean", "worst"])
@pytest.mark.parametrize("seed", range(8))
def test_no_short_cycle_beats_a_proved_endless_one(random_problem, seed, objective):
    problem = random_problem(seed, 3, objective=objective)
    plan = plan_patrol(problem)
    assert plan.optimal
    assert lower_bound(problem) - 1e-9 <= plan.cost <= least_by_trying_all(problem, range(1, 7)) + 1e-9


@pytest.mark.parametrize("objective", ["mean", "worst"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_allows_for_cameras_that_share_sites(random_problem, seed, objective):
    problem = random_problem(seed, 3, cameras=2, objective=objective)
    assert lower_bound(problem) <= least_by_trying_all(problem, [3]) + 1e-9


@pytest.mark.parametrize("options", [{}, {"horizon": 30}, {"objective": "worst"}, {"cameras": 3}])
def test_the_search_is_never_worse_than_the_papers_heuristics_or_a_tour(random_problem, options):
    problem = random_problem(1, 14, **options)
    plan = plan_patrol(problem, work=LITTLE_WORK)
    assert plan.lower_bound <= plan.cost <= plan.tour_cost
    for method in (*RULES, "chained-ip"):
        assert plan.cost <= plan_patrol(problem, method, work=LITTLE_WORK).cost + 1e-9


def test_greedy_rules_cross_to_a_distant_group(case):
    plan = plan_patrol(case("8", sweep=10), "one-step")
    assert len(set(plan.cycles[0]) - {None}) == 8


def test_a_long_stay_is_found():
    sites = [Site("gate", 500, 1), Site("yard", 0, 0.1), Site("shed", 0, 0.1)]
    plan = plan_patrol(PatrolProblem(sites, [Camera([[0, 5, 5], [5, 0, 1], [5, 1, 0]])]), work=QUICK_WORK)
    periods = range(14, 1000)
    least = min((500 * 13 + 91) / period + 0.1 * (period - 1) for period in periods)
    assert plan.cost == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("objective", ["mean", "worst"])
def test_many_sites_that_cost_nothing_give_a_free_plan(objective):
    sites = [Site(str(i), 0, 0) for i in range(13)]
    plan = plan_patrol(PatrolProblem(sites, [Camera([[0] * 13] * 13)], objective=objective), work=LITTLE_WORK)
    assert (plan.cost, plan.optimal) == (0, True)


def test_cameras_keep_to_the_sites_that_they_can_see(case):
    single = case("8", sweep=30)
    turns = single.cameras[0].turns
    west, east = {"s0", "s1", "s2", "s3"}, {"s0", "s4", "s5", "s6", "s7"}
    cameras = [Camera(turns, west), Camera(turns, east), Camera(turns, ())]
    plan = plan_patrol(PatrolProblem(single.sites, cameras), work=QUICK_WORK)
    first, second, third = (set(cycle) - {None} for cycle in plan.cycles)
    assert first <= west and second <= east and not third
    assert first | second == west | east


def test_a_camera_for_each_site_costs_nothing(case):
    plan = plan_patrol(case("e1", cameras=5), work=LITTLE_WORK)
    assert (plan.cost, plan.optimal) == (0, True)


def test_the_same_seed_gives_the_same_plan(case):
    problem = case("16", sweep=30, cameras=2)
    assert plan_patrol(problem, seed=3, work=LITTLE_WORK) == plan_patrol(problem, seed=3, work=LITTLE_WORK)


@pytest.mark.parametrize("horizon", [None, 20])
@pytest.mark.parametrize("method", [method for method in METHODS if method != "special"])
def test_a_plan_comes_back_when_time_is_up(case, method, horizon):
    problem = case("8", sweep=30, horizon=horizon)
    plan = plan_patrol(problem, method, seconds_left=lambda: 0.0)
    assert 0 < plan.lower_bound < plan.cost == score_patrol(problem, plan.cycles) < 1e5
    assert not plan.optimal
