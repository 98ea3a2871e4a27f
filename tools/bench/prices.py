"""Prices for demand response.

The building is that of chapter 4 of Binbin Li, "Optimizing Energy Consumption: From Wireless Sensor Networks
to Large 'Smart' Buildings": `examples/plans/prices.csv`, 1,000 kW on average with a reserve of 200 kW.
Welfare is per minute and exact, not sampled. The paper rounds Table 4.1 down, so a row counts as repeated
if some request rate that rounds to the row's gives its other two rates as well. The small building is the
same one at a fortieth of the size, with an idle penalty of 10.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean

from bench.figure import ROOT, Figure, timed
from torpor.files.prices import read_classes
from torpor.plan.prices import (
    Market,
    Period,
    Requests,
    Score,
    best_offer,
    paper_requests,
    period_for,
    plan_prices,
    simulate,
)

TABLE_4_1 = (
    (376, 494, 400),
    (409, 502, 258),
    (346, 486, 527),
    (309, 477, 683),
    (409, 502, 257),
    (322, 480, 630),
    (445, 511, 106),
    (403, 500, 286),
    (321, 480, 635),
)
NAMES = ("zones", "small loads", "requests")


def figures(quick: bool) -> Iterator[Figure]:
    market = Market(read_classes(ROOT / "examples/plans/prices.csv"), Requests(1, 1000, 2), 1000, 200)
    yield from _paper(market, quick)
    yield from _tuned(market)
    yield from _small(market, 100 if quick else 40)
    for kappa1, kappa2 in ((1, 1), (10, 1), (1, 10), (10, 10)):
        offer = best_offer(market.classes, replace(market.requests, max_price=6), 1000, kappa1, kappa2)
        for what, kw in zip(("average", "reserve"), offer, strict=True):
            yield Figure(f"Best {what} at y_max 6, κ₁ {kappa1}, κ₂ {kappa2}", kw, "kW")


def _near(what: str, value: float, paper: float) -> Figure:
    return Figure(what, value, "", "the paper", paper)


def _repeats(market: Market, row: tuple[int, int, int]) -> bool:
    request_rates = (row[2] + hundredths / 100 for hundredths in range(100))
    return any(tuple(map(int, period_for(market, rate / 2).rates)) == row for rate in request_rates)


def _paper(market: Market, quick: bool) -> Iterator[Figure]:
    plan = plan_prices(market)
    yield _near("Top price of requests", plan.classes[-1].max_price, 6.3725)
    for name, rate, paper in zip(NAMES, plan.rates, TABLE_4_1[0], strict=True):
        yield _near(f"Arrival rate of {name}", rate, paper)
    repeated = sum(_repeats(market, row) for row in TABLE_4_1)
    what = "Table 4.1, distinct rows repeated digit for digit"
    yield Figure(what, repeated, "", "the paper", len(TABLE_4_1))
    run = simulate(market, [Period(plan.requested_kw, plan.rates)], 60 if quick else 240)
    exact = _score(market, "static").active
    for name, simulated, mean, paper in zip(NAMES, run.mean_active, exact, (361, 242, 195), strict=True):
        yield replace(_near(f"Active {name}, simulated", simulated, paper), kind="modelled")
        yield _near(f"Active {name}, exact", mean, paper)
    errors = [
        simulate(market, [period_for(market, kw) for kw in paper_requests(200, 12, seed)], 60, seed).settled_error_kw
        for seed in range(1 if quick else 10)
    ]
    what = f"Distance from five-minute requests at a period's end, {len(errors)} simulated hours"
    yield Figure(what, fmean(errors), "kW", "the reserve", 200, "modelled")
    yield Figure("Reserve that prices can reach in five minutes", plan.reachable_reserve, "kW", "sold", 200)


def _score(market: Market, method: str) -> Score:
    score = plan_prices(market, method).score
    assert score is not None
    return score


def _tuned(market: Market) -> Iterator[Figure]:
    for penalty in (0, 1000):
        case = replace(market, idle_penalty=penalty)
        static, (tuned, seconds) = _score(case, "static"), timed(partial(_score, case, "tuned"))
        what = f"Idle penalty {penalty}, tuned"
        bound = plan_prices(case).upper_bound
        shortfall = f"{what}: welfare short of the bound of {bound:,.0f}"
        yield Figure(shortfall, bound - tuned.welfare, "", "static", bound - static.welfare)
        yield Figure(f"{what}: capacity unused", tuned.idle_kw, "kW", "static", static.idle_kw)
        yield Figure(f"{what}: requests served of 200 kW", tuned.active[-1], "kW", "static", static.active[-1])
    yield Figure(f"{what}: CPU time", seconds, "s", kind="measured")


def _small(market: Market, shrink: int) -> Iterator[Figure]:
    classes = [replace(load, max_arrivals=load.max_arrivals / shrink) for load in market.classes]
    small = Market(classes, Requests(1, 1000 / shrink, 2), 1000 / shrink, 200 / shrink, 10)
    best, seconds = timed(partial(_score, small, "exact"))
    yield Figure("Small building: exact welfare", best.welfare, "", "upper bound", plan_prices(small).upper_bound)
    for method in ("tuned", "static"):
        yield Figure(f"Small building: {method} welfare", _score(small, method).welfare, "", "exact", best.welfare)
    yield Figure("Small building: CPU time of exact", seconds, "s", kind="measured")
