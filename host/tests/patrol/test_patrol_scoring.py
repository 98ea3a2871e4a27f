import math

import pytest

from torpor.errors import InputError
from torpor.plan.patrol import Camera, PatrolProblem, Site, score_patrol, score_sites, sweep_turns

SITES = [Site("A", 8, 1), Site("B", 2, 2)]
MOUNT = Camera([[0, 2], [1, 0]])
FREE = Camera([[0, 0], [0, 0]])


def test_turns_follow_the_slower_axis():
    assert sweep_turns([(0, 0), (45, 10), (10, 91)], 45) == [[0, 0, 2], [0, 0, 1], [2, 1, 0]]


def test_rounding_adds_no_empty_slot():
    assert sweep_turns([(0.1, 0), (0.4, 0)], 0.3) == [[0, 0], [0, 0]]


def test_an_endless_gap_runs_over_the_end_of_the_cycle():
    cycles = [["A", None, None, "B", None]]
    assert score_patrol(PatrolProblem(SITES, [MOUNT]), cycles) == pytest.approx((32 + 10 + 8 + 20) / 5)
    assert score_patrol(PatrolProblem(SITES, [MOUNT], objective="worst"), cycles) == 12


def test_a_finite_plan_starts_fresh_and_need_not_return():
    problem = PatrolProblem(SITES, [MOUNT], horizon=3)
    assert score_patrol(problem, [["B", None, "A"]]) == pytest.approx((9 + 10 + 4 + 6) / 3)


def test_a_site_left_out_costs_without_end_unless_it_has_no_gap_cost():
    assert score_patrol(PatrolProblem(SITES, [MOUNT]), [["A"]]) == math.inf
    assert score_patrol(PatrolProblem([SITES[0], Site("B", 2, 0)], [MOUNT]), [["A"]]) == 2


def test_cameras_that_share_a_site_are_scored_over_their_common_period():
    first, second = score_sites(PatrolProblem(SITES, [FREE, FREE]), [["A", "B"], ["A", "B", "B"]])
    assert (first.seen_share, first.longest_unseen, first.mean) == pytest.approx((4 / 6, 1, 3))
    assert second.seen_share == pytest.approx(5 / 6)


@pytest.mark.parametrize(
    ("cycles", "cause"),
    [
        ([["A", None, "B", None]], "from 'A' to 'B' needs 2"),
        ([["A", None, None, "B"]], "from 'B' to 'A' needs 1"),
        ([["C"]], "cannot see 'C'"),
        ([[]], "one or more slots"),
        ([["A"], ["B"]], "2 for 1 cameras"),
    ],
)
def test_a_cycle_that_the_camera_cannot_follow_is_refused(cycles, cause):
    with pytest.raises(InputError, match=cause):
        score_patrol(PatrolProblem(SITES, [MOUNT]), cycles)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Site("A", math.nan, 1), "site 'A': fixed_cost"),
        (lambda: PatrolProblem([], [FREE]), "sites: must number"),
        (lambda: PatrolProblem(SITES[:1] * 2, [FREE]), "used twice"),
        (lambda: PatrolProblem(SITES, [Camera([[0]])]), "2 rows and columns"),
        (lambda: PatrolProblem(SITES, [Camera([[0, 0.5], [1, 0]])]), "whole slots"),
        (lambda: PatrolProblem(SITES, [Camera([[0, math.inf], [1, 0]])]), "whole slots"),
        (lambda: PatrolProblem(SITES, [Camera([[1, 1], [1, 0]])]), "staying at 'A'"),
        (lambda: PatrolProblem(SITES, [Camera(FREE.turns, {"A"})]), "site 'B': no camera"),
        (lambda: PatrolProblem(SITES, [Camera(FREE.turns, {"A", "b"})]), "did you mean 'B'"),
        (lambda: PatrolProblem(SITES, [FREE], objective="wurst"), "did you mean 'worst'"),
    ],
)
def test_a_bad_problem_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
