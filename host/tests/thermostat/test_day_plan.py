"""The day's plan, for a room that is known exactly and then does as the plan says."""

import numpy as np
import pytest

from torpor.plan.thermostat.day import STEPS, Step, Unit, plan_day
from torpor.plan.tune import STEP, Fit, Room, Samples, Score, Validation
from torpor.plan.tune.room import Fabric
from torpor_node.apps.timer import COOL, OFF, Rule

PLAIN, SET_BACK, SHUT = Rule(COOL, 23, 25, 0), Rule(COOL, 26, 28, 0), Rule(OFF, 23, 25, 0)
HOURS = np.arange(STEPS) * STEP / 60


def shifts(steps, indoor=25.0, power=-0.05, error=0.0, mode="cool"):
    """From midnight, with 32 °C outdoors. For heating, every temperature is negated."""
    sign = 1 if mode == "cool" else -1
    room = Room(Fabric(0.002), (sign * 0.002 * 32,), {mode: sign * power})
    samples = Samples(STEP * np.arange(-99.0, 1), np.full(100, sign * indoor), None, {mode: np.full(100, 0.25)})
    validation = Validation(0, 1, (Score(1, error, 1, 1),), np.empty(0), room)
    return plan_day(Fit(samples, room, validation), samples, Unit(mode, 5, 1), steps)


def tariff(dear=2.0, usual=PLAIN):
    return [Step(usual, usual, dear if 16 <= hour < 21 else 1.0) for hour in HOURS]


def setback(rule=SET_BACK, furthest=PLAIN):
    return [Step(rule, furthest) if hour < 7 else Step(PLAIN, PLAIN) for hour in HOURS]


def test_a_start_is_as_early_as_the_unit_needs():
    (shift,) = shifts(setback(), 28)
    minutes = np.log((28 + 25 - 32) / (25 + 25 - 32)) / 0.002  # from 28 to 25 °C, flat out
    assert 7 * 60 - shift.since == pytest.approx(minutes + 40, abs=15)
    assert shift[1:] == (7 * 60, 23, 24.75)
    assert shifts(setback(), 28, power=-0.03)[0].since < shift.since - 45
    assert shifts(setback(), 28, error=0.1)[0].since < shift.since


def test_off_stays_off_unless_the_plan_may_leave_it():
    assert shifts(setback(SHUT, SHUT), 28) == []
    assert shifts(setback(SHUT), 28)[0].since < shifts(setback(), 28)[0].since


def test_it_stores_cold_just_before_a_rise_that_pays_for_the_loss():
    def stores(dear):
        return [shift for shift in shifts(tariff(dear)) if shift.high < 24.5]

    assert 14.5 * 60 <= stores(2)[0].since < stores(2)[-1].until == 16 * 60
    assert stores(1.01) == [] == shifts(tariff(1))


@pytest.mark.parametrize("seed", range(5))
def test_no_price_takes_a_shift_out_of_the_users_limits(seed):
    prices = np.random.default_rng(seed).normal(0.5, 1, 24).repeat(60 // STEP)
    plan = shifts([step._replace(price=price) for step, price in zip(setback(), prices, strict=True)], error=0.1)
    assert plan and all(23 <= low < high <= (28 if until <= 7 * 60 else 25) for _, until, low, high in plan)


def test_heating_is_cooling_mirrored():
    mirrored = shifts(tariff(usual=Rule(-COOL, -25, -23, 0)), mode="heat")
    assert [(since, until, -high, -low) for since, until, low, high in mirrored] == shifts(tariff())


@pytest.mark.parametrize("room", [{"power": -0.5}, {"power": -0.02, "error": 0.4}], ids=["fierce", "weak"])
def test_a_unit_that_cannot_hold_the_edge_of_the_band_is_left_alone(room):
    assert shifts(tariff(), **room) == []
