import numpy as np
import pytest

from bench.thermostat import KINDS, pattern, sequence
from torpor.plan.thermostat import Room, ThermostatProblem, plan_thermostat
from torpor_node.apps.learner import FULL_TRUST


def costs(problem, *methods):
    return [plan_thermostat(problem, method, work=40_000).cost for method in methods]


@pytest.mark.parametrize("kind", KINDS[1:])
def test_it_is_near_the_optimum_and_below_hysteresis(kind):
    learning, hysteresis, best = np.array(
        [costs(sequence(kind, n), "learning", "hysteresis", "offline") for n in range(9)]
    ).T
    assert (learning / best).mean() < min(1.12, (hysteresis / best).mean())


@pytest.mark.parametrize("seed", range(20))
def test_its_bounds_hold_on_hostile_inputs(seed):
    problem = pattern(np.random.default_rng(seed).random(9), (21, 30))
    learning, hysteresis, paper = (plan_thermostat(problem, method) for method in ("learning", "hysteresis", "online"))
    starts = len(learning.on_times)
    assert len(paper.on_times) <= starts <= len(hysteresis.on_times)
    assert starts <= (FULL_TRUST + 1) * (len(paper.on_times) + 1)
    assert learning.degree_minutes <= problem.price * (starts + 1) + 1e-6


def test_it_finds_out_when_warmth_passes_by_itself():
    problem = ThermostatProblem([200.0 * count for count in range(600)], [1.1] * 600, Room(outdoor=23), 0.9, 120_000)
    on_times = plan_thermostat(problem, "learning").on_times
    assert len(plan_thermostat(problem, "hysteresis").on_times) > 500
    assert sum(time > 60_000 for time in on_times) < 15


def test_it_forgets_a_season_that_is_over():
    def late_rest(rush_until):
        times = np.arange(0, rush_until, 2.0).tolist()
        problem = ThermostatProblem(times, [1.0] * len(times), Room(), 0.9, rush_until + 1500)
        return np.diff(plan_thermostat(problem, "learning").on_times[-9:]).min()

    assert late_rest(20_000) == pytest.approx(late_rest(0), rel=0.03)
