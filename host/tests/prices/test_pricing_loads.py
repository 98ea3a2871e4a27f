import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from torpor.errors import InputError
from torpor.plan.prices import LoadClass, Market, Period, Requests, best_offer, period_for, plan_prices, simulate

CLASSES = (LoadClass("zones", 2, 1600, 20, 1), LoadClass("small", 1, 800, 10, 2))
PAPER = Market(CLASSES, Requests(1, 1000, 2), 1000, 200)
SMALL = Market((LoadClass("a", 0.2, 8, 20, 1), LoadClass("b", 0.3, 4, 10, 2)), Requests(0.1, 9, 2), 0.7, 0.2, 30)


def states_of(market):
    kw = [*(load.kw for load in market.classes), market.requests.kw]
    every = product(range(5), range(4), range(5))
    return [state for state in every if np.dot(state, kw) <= market.capacity + 1e-9], np.array(kw)


def test_the_papers_prices():
    plan = plan_prices(PAPER)
    assert plan.rates == pytest.approx([376.47, 494.12, 400], abs=0.005)
    assert plan.classes[-1].max_price == pytest.approx(6.3725, abs=5e-5)
    free_kw, slope = 4100, 340 + 250 / 6.372549
    assert plan.upper_bound == pytest.approx(20_000 + 500 * 6.372549 - (free_kw - 1200) ** 2 / slope / 2)


@pytest.mark.parametrize("row", [(409, 502, 258), (346, 486, 527), (309, 477, 683), (445, 511, 106)])
def test_table_4_1(row):
    assert period_for(PAPER, row[2] / 2).rates == pytest.approx(row, abs=1)


def test_a_class_is_priced_out_rather_than_given_a_negative_rate():
    plan = plan_prices(replace(PAPER, average=100, reserve=0))
    assert (plan.rates, plan.prices[0]) == (pytest.approx([0, 200, 0]), 20)


def test_eager_requests_stop_at_twice_the_reserve():
    plan = plan_prices(replace(PAPER, requests=Requests(1, 1000, 2, max_price=1000)))
    assert plan.rates == pytest.approx(period_for(PAPER, 400).rates)


def test_the_score_is_the_sum_over_all_states():
    plan = plan_prices(SMALL)
    states, kw = states_of(SMALL)
    offered = [rate / load.departure_rate for load, rate in zip(plan.classes, plan.rates, strict=True)]
    weights = [math.prod(a**n / math.factorial(n) for a, n in zip(offered, s, strict=True)) for s in states]
    active = np.average(states, axis=0, weights=weights)
    worth = [load.departure_rate * (load.max_price + p) / 2 for load, p in zip(plan.classes, plan.prices, strict=True)]
    assert plan.score.active == pytest.approx(active)
    assert plan.score.welfare == pytest.approx(active @ worth - 30 * (0.9 - active @ kw))


def test_exact_matches_a_linear_program_over_a_grid_of_prices():
    plan = plan_prices(SMALL, "exact")
    states, kw = states_of(SMALL)
    # Variables: the welfare, each state's value, and each state's gain from each class.
    size, rows, limits = len(states), [], []
    unit = np.eye(1 + 4 * size)
    for here, state in enumerate(states):
        balance = -unit[0]
        for kind, load in enumerate(plan.classes):
            up, down = (tuple(np.add(state, step * np.eye(3, dtype=int)[kind])) for step in (1, -1))
            if state[kind]:
                balance = balance + state[kind] * load.departure_rate * (unit[1 + states.index(down)] - unit[1 + here])
            if up in states:
                gain = unit[1 + size + 3 * here + kind]
                balance = balance + gain
                for rate in np.linspace(0, load.max_arrivals, 60):
                    rows.append(rate * (unit[1 + states.index(up)] - unit[1 + here]) - gain)
                    limits.append(-rate * load.max_price * (1 - rate / load.max_arrivals / 2))
        rows.append(balance)
        limits.append(30 * (0.9 - kw @ state))
    assert plan.optimal
    assert plan.score.welfare == pytest.approx(linprog(unit[0], rows, limits, bounds=(None, None)).fun, rel=1e-3)


def test_each_method_beats_the_last_and_none_the_bound():
    plans = [plan_prices(SMALL, method) for method in ("static", "tuned", "exact")]
    welfare = [plan.score.welfare for plan in plans]
    assert welfare[0] < welfare[1] < welfare[2] < plans[0].upper_bound
    assert [plan.optimal for plan in plans] == [False, False, True]


def test_tuned_prices_are_energy_neutral_where_the_papers_fall_short():
    static, tuned = plan_prices(PAPER), plan_prices(PAPER, "tuned")
    assert static.score.active[-1] < 197
    assert tuned.score.active[-1] == pytest.approx(200, abs=0.01)
    assert tuned.score.idle_kw < static.score.idle_kw / 10


@pytest.mark.parametrize("method", ["tuned", "exact"])
def test_with_no_time_left_the_static_prices_come_back(method):
    plan = plan_prices(SMALL, method, lambda: 0)
    assert plan.score.welfare == pytest.approx(plan_prices(SMALL).score.welfare)
    assert not plan.optimal


def test_the_simulation_gives_the_papers_means():
    plan = plan_prices(PAPER)
    run = simulate(PAPER, [Period(200, plan.rates)], 240)
    assert run.mean_active == pytest.approx([361, 242, 195], rel=0.015)
    assert run.mean_active == pytest.approx(plan.score.active, rel=0.015)
    assert (run.load_kw + run.active[:, -1]).max() == 1200


@pytest.mark.parametrize(("kappa1", "kappa2"), [(1, 1), (10, 1), (1, 10), (10, 10), (100, 1)])
@pytest.mark.parametrize("top_price", [0.1, 1, 4, 9])
def test_the_best_offer_is_the_optimum_of_4_23(kappa1, kappa2, top_price):
    reserve = np.linspace(0, 500, 50_001)
    average = 3600 - 340 * 2 * top_price * (1 - reserve / 500)
    cost = (4100 - average - reserve) ** 2 / (340 + 250 / top_price)
    cost += kappa1 * (average + reserve - 1000) + kappa2 * reserve
    best = np.where(average + reserve >= 1000, cost, np.inf).argmin()
    offer = best_offer(CLASSES, Requests(1, 1000, 2, top_price), 1000, kappa1, kappa2)
    assert offer == pytest.approx((average[best], reserve[best]), abs=0.2)


sizes = st.sampled_from([1e-6, 0.3, 1, 7, 1e9])
loads = st.builds(LoadClass, st.just("a"), sizes, st.just(0) | sizes, sizes, sizes)
requests = st.builds(Requests, sizes, st.just(0) | sizes, sizes, st.none() | sizes)


@given(st.lists(loads, min_size=1, max_size=3), requests, sizes, st.sampled_from([0, 0.2, 1]))
def test_any_market_is_priced_within_its_bound_or_refused(classes, asked, average, share):
    for method in ("static", "exact"):
        try:
            plan = plan_prices(Market(classes, asked, average, share * average), method)
        except InputError:
            continue
        assert all(0 <= price <= load.max_price * 1.001 for load, price in zip(plan.classes, plan.prices, strict=True))
        assert plan.score is None or plan.score.welfare <= plan.upper_bound + 1e-6 * (1 + abs(plan.upper_bound))


def test_a_crowd_that_cannot_be_admitted_does_not_blunt_the_proof():
    market = Market((LoadClass("a", 1, 2e7, 1, 1), LoadClass("b", 2, 20, 1, 1)), Requests(1, 1000, 2), 8, 0)
    exact = plan_prices(market, "exact")
    assert exact.optimal
    assert exact.score.welfare >= plan_prices(market, "tuned").score.welfare
