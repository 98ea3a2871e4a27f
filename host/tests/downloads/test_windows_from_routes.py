import math

import numpy as np
import pytest

from torpor.plan.downloads import Radio, Route, problem_from_routes
from torpor.plan.downloads.scenarios import convoy, grid_points, random_waypoint

ORIGIN = {"a": (0, 0)}
REACH_TEN = Radio(powers=[100], rates=[20])


def windows_of(waypoints, radio=REACH_TEN):
    options = problem_from_routes([Route("j", 1, 30, waypoints)], ORIGIN, radio).options
    return [(option.release, option.deadline, option.duration) for option in options]


def test_a_window_is_the_whole_slots_within_reach():
    assert windows_of([(0, -20, 6), (40, 20, 6)]) == [(12, 28, 2)]
    assert windows_of([(0, -20, 6), (40, 20, 6)], Radio([100], [20], slot=5)) == [(3, 5, 1)]


def test_a_window_lasts_through_turns_and_stops():
    assert windows_of([(0, -20, 0), (20, 0, 0), (30, 0, 0), (50, 0, 20)]) == [(10, 40, 2)]


def test_a_client_that_comes_back_has_two_windows():
    assert windows_of([(0, 0, 0), (20, 20, 0), (40, 0, 0)]) == [(0, 10, 2), (30, 40, 2)]


def test_at_110_metres_only_the_lowest_powers_coexist():
    points = grid_points(1, 2, 110)
    conflicts = problem_from_routes(convoy(5, points, 10, 0), points, Radio(rates=[1])).conflicts
    powers = {(first.power, second.power) for first, second in conflicts}
    assert len(powers) == 24 and (100, 100) not in powers


@pytest.mark.parametrize("seed", range(3))
def test_the_capacity_exceeds_the_rate_throughout_every_window(seed):
    points = grid_points(2, 2, 60)
    routes = {route.job: route for route in random_waypoint(6, points, 20, seed, legs=4)}
    options = problem_from_routes(list(routes.values()), points, Radio([150], [1, 5])).options
    assert options
    for option in options:
        times, xs, ys = zip(*routes[option.job].waypoints, strict=True)
        for time in np.linspace(option.release, option.deadline, 20):
            distance = math.dist((np.interp(time, times, xs), np.interp(time, times, ys)), points[option.access_point])
            assert 20 * math.log2(1 + option.power / distance**2) >= option.rate - 1e-6
