import math
import random
from dataclasses import replace

import pytest

from torpor.errors import InputError
from torpor.plan.downloads import (
    HEURISTICS,
    METHODS,
    Assignment,
    DownloadPlan,
    DownloadProblem,
    Mode,
    Option,
    check_downloads,
    plan_downloads,
    windows,
)


def crowded(seed, jobs=6, horizon=6):
    rng = random.Random(seed)
    options = []
    for job in range(jobs):
        profit = rng.choice([rng.randint(1, 9), rng.uniform(0.1, 9)]) if seed % 2 else rng.randint(1, 9)
        for point in ("abc"[job % 3], *rng.choices("abc", k=2)):
            release, duration = rng.randrange(horizon), rng.randint(2, 5)
            deadline = release + duration + rng.randint(-1, 4)
            options.append(Option(f"j{job}", profit, point, release, deadline, duration, rng.choice([1, 2])))
    return DownloadProblem(options, [(Mode("a", 2), Mode("b")), (Mode("b", 2), Mode("c", 2))])


def brute_force(problem):
    def clash(x, y):
        (one, start), (other, other_start) = x, y
        if start >= other_start + other.duration or other_start >= start + one.duration:
            return False
        low, high = sorted([one.mode[:2], other.mode[:2]])
        return low[0] == high[0] or (low, high[0]) == (("a", 2), "b") or (low, high) == (("b", 2), ("c", 2))

    ways = {option.job: [] for option in problem.options}
    for option in problem.options:
        ways[option.job] += [(option, s) for s in range(option.release, option.deadline - option.duration + 1)]

    def best(rest):
        if not rest:
            return 0
        taking = (x[0].profit + best([[y for y in ys if not clash(x, y)] for ys in rest[1:]]) for x in rest[0])
        return max([best(rest[1:]), *taking])

    return best(list(ways.values()))


def planned(options, method="best", conflicts=()):
    problem = DownloadProblem(options, conflicts)
    plan = plan_downloads(problem, method)
    assert check_downloads(problem, plan) == []
    return plan


@pytest.mark.parametrize("seed", range(12))
def test_the_default_and_the_program_find_the_optimum(seed):
    problem = crowded(seed)
    optimum = brute_force(problem)
    for method in ("best", "ip"):
        plan = planned(problem.options, method, problem.conflicts)
        assert plan.optimal and plan.profit == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(2))
def test_every_method_is_sound_and_none_beats_the_default(seed):
    problem = crowded(seed, jobs=16, horizon=10)
    plans = {method: planned(problem.options, method, problem.conflicts) for method in METHODS}
    for plan in plans.values():
        assert plan.profit - 1e-9 <= plans["best"].profit <= plan.upper_bound + 1e-9
    assert plans["2pa-rpc"].profit >= plans["ip"].profit / 4  # theorem 4.3.2, with two neighbours


@pytest.mark.parametrize("method", ["m-admission", "global-admission"])
@pytest.mark.parametrize(("profit", "winner"), [(4, "early"), (5, "late")])
def test_admission_displaces_only_for_over_twice_the_profit(method, profit, winner):
    plan = planned([Option("early", 2, "a", 0, 2, 2), Option("late", profit, "a", 1, 4, 3)], method)
    assert [assignment.job for assignment in plan.assignments] == [winner]


@pytest.mark.parametrize(("appears", "winner"), [(None, "early"), (0, "late")])
def test_online_cannot_take_back_what_has_begun(appears, winner):
    options = [Option("early", 1, "a", 0, 3, 3), Option("late", 9, "a", 1, 4, 3, appears=appears)]
    assert [assignment.job for assignment in planned(options, "online").assignments] == [winner]


def test_power_control_avoids_interference():
    options = [Option(point, 1, point, 0, 2, 2, power) for point in "ab" for power in (1, 2)]
    conflicts = [(Mode("a", 2), Mode("b"))]
    assert [planned(options, method, conflicts).profit for method in ("two-phase", "2pa-rpc")] == [1, 2]


@pytest.mark.parametrize("method", [method for method in METHODS if method.endswith("max-ratio")])
def test_the_preselected_rate_has_the_greatest_window_over_size(method):
    options = [Option("j", 1, "a", 0, 10, 4, rate=1), Option("j", 1, "a", 2, 8, 2, rate=2)]
    assert planned([*options, Option("j", 1, "a", 4, 6, 1, rate=4)], method).assignments[0].rate == 2


def test_far_times_and_endless_windows_cost_nothing():
    start = 1_700_000_000_000
    options = [Option(f"j{i}", 1, "a", start, start + 10**12, 1000 * (i + 1)) for i in range(9)]
    assert planned(options).profit == 9


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_when_starts_are_skipped(seed, monkeypatch):
    monkeypatch.setattr(windows, "MAX_STARTS", 2)
    problem = crowded(seed)
    plan = planned(problem.options, "best", problem.conflicts)
    assert plan.profit - 1e-9 <= brute_force(problem) <= plan.upper_bound + 1e-9


@pytest.mark.parametrize("options", [[], [Option("j", 1, "a", 0, 1, 2)], [Option("j", 0, "a", 0, 2, 2)]])
def test_nothing_to_gain_is_an_empty_plan(options):
    assert planned(options) == DownloadPlan([], 0, 0, True)


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_left_the_plan_is_still_sound(method):
    problem = crowded(0)
    plan = plan_downloads(problem, method, seconds_left=lambda: 0)
    assert check_downloads(problem, plan) == [] and plan.upper_bound >= brute_force(problem)
    assert plan.profit > 0 or method in HEURISTICS


def test_the_same_seed_gives_the_same_plan():
    problem = crowded(3, jobs=12, horizon=8)
    assert plan_downloads(problem, seed=2) == plan_downloads(problem, seed=2)


@pytest.mark.parametrize("change", [{"profit": math.nan}, {"duration": 0}, {"release": 0.5}, {"deadline": -1}])
def test_bad_options_are_refused(change):
    with pytest.raises(InputError, match="job 'j'"):
        DownloadProblem([Option("j", 1, "a", 0, 2, 2)._replace(**change)])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"job": "x"}, "x is served 2 times"),
        ({"start": 5}, "no row lets a serve y at 5"),
        ({"duration": 1}, "no row lets a serve y at 2"),
        ({"start": 1}, "a serves x and y at 1"),
        ({"start": 1, "access_point": "b"}, "x and y interfere at 1"),
        ({"profit": 2}, "the profit is 3.0, not 2"),
    ],
)
def test_the_checker_names_each_broken_rule(change, fault):
    options = [Option(job, 1, point, 0, 6, 2) for job in "xy" for point in "ab"]
    problem = DownloadProblem(options, [(Mode("b"), Mode("a"))])
    first, second = Assignment("x", "a", 0, 2, 1), Assignment("y", "a", 2, 2, 1)
    assert check_downloads(problem, DownloadPlan([first, second], 2, 2, True)) == []
    assert fault in check_downloads(problem, DownloadPlan([first, replace(second, **change)], 2, 2, True))
