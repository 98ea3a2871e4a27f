import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from torpor.errors import InputError
from torpor.plan.lights import METHODS, QUICK_WORK, LightsProblem, Zone, find_zones, plan_lights
from torpor.plan.lights.paper import base_settings

TABLE_ONE = np.array([[20, 230, 350], [680, 10, 0]])


def odd_problem(seed, lamps, dimmable=False):
    """Sparse or dense, zoned or not, often impossible, with a fixed lamp and a price on switching."""
    rng = np.random.default_rng(seed)
    sensors = rng.integers(1, 9)
    low = rng.integers(0, 300, sensors)
    return LightsProblem(
        lux=rng.integers(0, 200, (sensors, lamps)) * (rng.random((sensors, lamps)) < rng.choice([0.3, 1])),
        low=low,
        high=low + rng.choice([0, 80, 300, np.inf]),
        daylight=rng.integers(0, 100, sensors),
        zone_threshold=rng.choice([None, 150]),
        dimmable=dimmable,
        fixed={0: 0.2},
        current=np.append(0.2, rng.integers(0, 2, lamps - 1)),
        switch_cost=rng.choice([0, 5, 1000]),
    )


def best_by_enumeration(problem, zones):
    """The least violation and, at that, the least cost. Dimmers are tried in quarters."""
    choices = [
        [problem.fixed[lamp]] if lamp in problem.fixed else np.linspace(0, 1, 5 if dims else 2)
        for lamp, dims in enumerate(np.broadcast_to(problem.dimmable, problem.lux.shape[1]))
    ]
    settings = np.array(list(itertools.product(*choices)))
    readings = settings @ problem.lux.T + problem.daylight
    violation = np.abs(readings - readings.clip(problem.low, problem.high)).sum(axis=1)
    cost = sum(readings[:, zone.sensors].std(axis=1) for zone in zones)
    cost += problem.switch_cost * np.abs(settings - problem.current).sum(axis=1)
    return violation.min(), cost[violation <= violation.min() + 1e-9].min()


@pytest.mark.parametrize("method", ["search", "brute-force"])
def test_the_reference_room_is_solved_with_a_proof(lights_30, method):
    plan = plan_lights(LightsProblem(lights_30, 320, 500), method)
    assert (plan.feasible, plan.optimal) == (True, True)
    assert plan.spread == plan.cost == pytest.approx(39.0308, abs=5e-5)
    assert plan.lower_bound == pytest.approx(plan.cost)


@pytest.mark.parametrize("method", ["search", "brute-force"])
@pytest.mark.parametrize("seed", range(30))
def test_switched_lamps_match_enumeration(seed, method):
    problem = odd_problem(seed, lamps=2 + seed % 14)
    plan = plan_lights(problem, method)
    violation, cost = best_by_enumeration(problem, plan.zones)
    assert plan.optimal
    assert (plan.violation, plan.cost) == pytest.approx((violation, cost), abs=1e-4)
    assert plan.feasible == (violation < 1e-9)
    assert plan.levels[0] == 0.2


@pytest.mark.parametrize("seed", range(20))
def test_dimmers_beat_a_grid_of_levels_and_switches_stay_whole(seed):
    dimmable = np.arange(6) >= seed % 5
    problem = odd_problem(seed, 6, dimmable)
    plan = plan_lights(problem)
    violation, cost = best_by_enumeration(problem, plan.zones)
    assert plan.optimal
    assert plan.violation_bound <= plan.violation <= violation + 0.01
    assert plan.violation < violation - 1e-9 or plan.cost <= cost + 0.05
    assert set(plan.levels[1:][~dimmable[1:]]) <= {0, 1}


def test_a_dimmer_evens_out_daylight_exactly():
    plan = plan_lights(LightsProblem([[400, 0], [0, 400]], 300, 300, daylight=[200, 300], dimmable=True))
    assert plan.levels == pytest.approx([0.25, 0], abs=1e-6)
    assert (plan.on, plan.feasible, plan.optimal) == ((0,), True, True)


@pytest.mark.parametrize("work", [1, 5, 20])
def test_a_search_cut_short_keeps_a_true_bound_and_repeats(lights_30, work):
    problem = LightsProblem(lights_30, 320, 500)
    plan = plan_lights(problem, seed=3, work=work)
    assert not plan.optimal
    assert plan.lower_bound <= 39.0308
    assert plan.violation_bound == 0
    assert plan_lights(problem, seed=3, work=work).on == plan.on


def test_a_quick_plan_fits(lights_30):
    assert plan_lights(LightsProblem(lights_30, 320, 500), work=QUICK_WORK).feasible


@pytest.mark.parametrize(("method", "dimmable"), [*((name, False) for name in METHODS), ("search", [1, 0] * 15)])
def test_a_passed_deadline_still_gives_a_setting(lights_30, method, dimmable):
    problem = LightsProblem(lights_30, 320, 500, dimmable=dimmable)
    plan = plan_lights(problem, method, seconds_left=lambda: 0.0)
    assert not plan.optimal
    assert set(plan.levels[1::2]) <= {0, 1}
    assert plan.readings == pytest.approx(lights_30 @ plan.levels)


def test_the_nearest_setting_names_its_sensors():
    plan = plan_lights(LightsProblem([[100], [0], [0]], 50, 200, daylight=[0, 0, 300]))
    assert (plan.on, plan.too_dark, plan.too_bright) == ((0,), (1,), (2,))
    assert (plan.feasible, plan.optimal, plan.violation) == (False, True, 150)
    assert plan.violation_bound == pytest.approx(150)


def test_a_sum_on_the_edge_of_the_range_fits():
    assert plan_lights(LightsProblem([[0.1, 0.2]], 0.3, 0.3)).feasible


def test_the_papers_example_has_two_zones():
    assert find_zones(TABLE_ONE, 30) == (Zone((0,), (1, 2)), Zone((1,), (0,)))
    assert find_zones(TABLE_ONE, 20) == find_zones(TABLE_ONE, None) == (Zone((0, 1), (0, 1, 2)),)


def test_light_from_another_zone_counts():
    problem = LightsProblem(TABLE_ONE, [240, 600], [360, 700], zone_threshold=30)
    assert plan_lights(problem).on == (0, 1)
    assert plan_lights(problem, "delta2").too_bright == (0,)


def test_base_settings_just_reach_the_least_sum():
    light = np.array([10, 20, 30, 40, 50])
    assert base_settings(light, 65) == [[3, 2], [2, 3], [3, 2], [2, 3]]


@pytest.mark.parametrize("delta", [2, 3])
def test_the_papers_rule_takes_the_most_even_candidate(lights_30, delta):
    spreads = []
    for base in base_settings(lights_30.sum(axis=0), 320 * 25):
        for more in range(delta + 1):
            for added in itertools.combinations(set(range(30)) - set(base), more):
                readings = lights_30[:, [*base, *added]].sum(axis=1)
                if 320 <= readings.mean() <= 500:
                    spreads.append(readings.std())
    plan = plan_lights(LightsProblem(lights_30, 320, 500), f"delta{delta}")
    assert plan.spread == pytest.approx(min(spreads))
    assert (plan.feasible, plan.optimal) == (False, False)


def test_the_papers_rule_lights_everything_when_that_is_too_little():
    assert plan_lights(LightsProblem(TABLE_ONE, 900, 1000), "delta2").on == (0, 1, 2)


def test_a_thousand_lamps_beat_the_papers_rule():
    problem = LightsProblem(np.random.default_rng(0).integers(0, 101, (25, 1000)), 320, 500)
    plan = plan_lights(problem, work=200)
    assert plan.feasible
    assert plan.spread < plan_lights(problem, "delta2").spread


def test_rooms_with_open_doors_come_near_their_separate_optima():
    rng = np.random.default_rng(0)
    lux = block_diag(*rng.integers(0, 101, (6, 8, 14)))
    closed = plan_lights(LightsProblem(lux, 250, 500, zone_threshold=30))
    opened = plan_lights(LightsProblem(lux + 0.01, 250, 500, zone_threshold=30), work=200)
    assert (closed.optimal, len(closed.zones), opened.feasible) == (True, 6, True)
    assert opened.cost == pytest.approx(closed.cost, rel=0.01)


def test_a_floor_of_overlapping_lamps_is_brought_into_range():
    lamps = np.array(list(itertools.product(range(12), repeat=2)))
    sensors = np.random.default_rng(0).uniform(0, 11, (80, 2))
    lux = 160 / (1 + ((sensors[:, None] - lamps) ** 2).sum(axis=2) / 2) ** 2
    plan = plan_lights(LightsProblem(lux, 320, 500), work=600)
    assert plan.feasible
    assert plan.lower_bound <= plan.spread < 25


@pytest.mark.parametrize("dimmable", [False, True])
def test_lamps_set_by_hand_stay_and_the_others_make_up(lights_30, dimmable):
    problem = LightsProblem(lights_30, 300, 520, dimmable=dimmable, fixed={0: 0, 2: 0.2}, current=1)
    plan = plan_lights(problem, work=QUICK_WORK)
    assert (plan.levels[0], plan.levels[2], plan.feasible) == (0, 0.2, True)


@pytest.mark.parametrize("dimmable", [False, True])
def test_wavering_daylight_switches_nothing(lights_30, dimmable):
    problem = LightsProblem(lights_30, 320, 500, dimmable=dimmable)
    settled = plan_lights(problem, work=QUICK_WORK).levels
    for daylight in np.random.default_rng(0).uniform(0, 4, (3, 25)):
        again = replace(problem, daylight=daylight, current=settled, switch_cost=20)
        assert plan_lights(again, work=QUICK_WORK).switchings == 0


def test_no_price_on_switching_keeps_a_room_dark():
    plan = plan_lights(LightsProblem([[200, 1]], 300, 500, daylight=280, switch_cost=1e9))
    assert (plan.on, plan.switchings) == ((0,), 1)


def test_a_lamp_that_no_sensor_sees_is_left_alone():
    assert plan_lights(LightsProblem([[400, 0, 0]], 320, 500, current=[0, 1, 0])).on == (0, 1)


@pytest.mark.parametrize(
    "change",
    [
        {"lux": []},
        {"lux": [[1, np.nan]]},
        {"lux": [[1], [1, 2]]},
        {"lux": np.ones((1, 2001))},
        {"low": 600},
        {"high": [1, 2, 3]},
        {"daylight": -1},
        {"fixed": {3: 0}},
        {"fixed": {0: 2}},
        {"current": 1.5},
        {"switch_cost": np.inf},
        {"zone_threshold": np.nan},
    ],
)
def test_a_bad_problem_is_refused_by_its_field(change):
    with pytest.raises(InputError) as refusal:
        plan_lights(replace(LightsProblem(TABLE_ONE, 320, 500), **change))
    assert refusal.value.place in change
