"""Prices for a market by one of the methods, with their score and a bound."""

from dataclasses import dataclass

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.prices import exact, fluid
from torpor.plan.prices.model import LoadClass, Market, Score
from torpor.plan.prices.steady import MAX_SCORE_WORK, SteadyState, tune

METHODS = ("static", "tuned", "exact")


@dataclass(frozen=True)
class PricePlan:
    """`classes`, `prices` and `rates` end with the requests. Under a `policy` they are long-run means."""

    classes: list[LoadClass]
    prices: list[float]
    rates: list[float]
    requested_kw: float  # what the requests would average with many small loads
    score: Score | None  # None if the kW have too fine a common step to sum over
    upper_bound: float
    reachable_reserve: float
    policy: exact.Policy | None = None

    @property
    def optimal(self) -> bool:
        return self.policy is not None and self.policy.optimal


def plan_prices(market: Market, method: str = "static", seconds_left: SecondsLeft = unlimited) -> PricePlan:
    if method not in METHODS:
        raise InputError("method", f"there is no {method!r}; {suggest(method, METHODS)}")
    requests = fluid.request_class(market)
    classes = [*market.classes, requests]
    static = fluid.static_period(market, requests)
    rates = static.rates
    bound, reachable = fluid.upper_bound(market, requests), fluid.reachable_reserve(market)
    if method == "exact":
        policy = exact.solve(market, requests, rates, seconds_left)
        rates = [count * load.departure_rate for load, count in zip(classes, policy.score.active, strict=True)]
        bound = min(bound, policy.upper_bound)
        return PricePlan(
            classes, policy.mean_prices, rates, static.requested_kw, policy.score, bound, reachable, policy
        )
    steady = SteadyState(market, requests)
    if method == "tuned":
        rates = tune(steady, rates, seconds_left)
    prices = [load.price_at(rate) for load, rate in zip(classes, rates, strict=True)]
    score = steady.score(rates) if steady.work <= MAX_SCORE_WORK else None
    return PricePlan(classes, prices, rates, static.requested_kw, score, bound, reachable)
