"""The limit of many small loads, in which one price per kW minute clears the market (4.16 to 4.22)."""

import math
from collections.abc import Sequence

from torpor.errors import InputError
from torpor.plan.prices.model import PERIOD_MINUTES, SLACK, LoadClass, Market, Period, check_range


def rates_at(classes: Sequence[LoadClass], energy_price: float) -> list[float]:
    return [load.rate_at(energy_price * load.energy) for load in classes]


def demand(classes: Sequence[LoadClass], energy_price: float) -> float:
    """The mean kW that these classes draw."""
    return sum(load.rate_at(energy_price * load.energy) * load.energy for load in classes)


def utility(classes: Sequence[LoadClass], rates: Sequence[float]) -> float:
    return sum(rate * load.worth_at(rate) for load, rate in zip(classes, rates, strict=True))


def cut_off(load: LoadClass) -> float:
    """The price per kW minute at which the class stays away."""
    return load.max_price / load.energy


def clearing_price(classes: Sequence[LoadClass], kw: float) -> float:
    """The lowest price at which demand is at most `kw`.

    The paper's closed form takes every class to be in the market. Here they join it dearest first.
    """
    price = free_kw = slope = 0.0
    for load in sorted(classes, key=cut_off, reverse=True):
        if slope and cut_off(load) <= price:
            break
        if load.max_arrivals and load.max_price:
            free_kw += load.max_arrivals * load.energy
            slope += load.max_arrivals * load.energy / cut_off(load)
            price = (free_kw - kw) / slope
    return max(0.0, price)


def request_class(market: Market) -> LoadClass:
    """The requests with their own top price, or else with that of energy neutrality (4.20)."""
    requests = market.requests
    if requests.max_price is not None:
        return requests.as_class(requests.max_price)
    if market.average > (free_kw := demand(market.classes, 0)) * SLACK:
        raise InputError("average", f"even at a price of 0 the loads draw only {free_kw:g} kW")
    energy = requests.kw / requests.departure_rate
    rate = market.reserve / energy
    if rate and rate >= requests.max_arrivals:
        raise InputError("request_arrivals", f"must be above {rate:g} for requests to average the reserve")
    price = clearing_price(market.classes, market.average) * energy
    return requests.as_class(price / (1 - rate / requests.max_arrivals) if rate else price)


def static_period(market: Market, requests: LoadClass) -> Period:
    """The optimum of 4.16."""
    requested_kw = market.reserve
    if market.requests.max_price is not None:
        price = clearing_price([*market.classes, requests], market.capacity)
        left_over = max(0.0, market.capacity - demand(market.classes, price))
        requested_kw = min(demand([requests], price), left_over, 2 * market.reserve)
    return period_for(market, requested_kw)


def period_for(market: Market, requested_kw: float) -> Period:
    """The rates at which the loads leave just this much of the capacity to requests (Table 4.1)."""
    check_range("requests", requested_kw, 0, 2 * market.reserve)
    requests = market.requests
    request_rate = requested_kw * requests.departure_rate / requests.kw
    if request_rate > requests.max_arrivals * SLACK:
        raise InputError("request_arrivals", f"must be {request_rate:g} or more to ask for {requested_kw:g} kW")
    price = clearing_price(market.classes, market.capacity - requested_kw)
    return Period(requested_kw, [*rates_at(market.classes, price), min(request_rate, requests.max_arrivals)])


def upper_bound(market: Market, requests: LoadClass) -> float:
    """No pricing policy, static or not, has more welfare per minute (Proposition 4.2)."""
    period = static_period(market, requests)
    idle = max(0.0, market.capacity - period.requested_kw - demand(market.classes, 0))
    return utility([*market.classes, requests], period.rates) - market.idle_penalty * idle


def reachable_reserve(market: Market) -> float:
    """How far prices can move consumption from its average, both ways, within one period."""
    rates = rates_at(market.classes, clearing_price(market.classes, market.average))
    down = up = 0.0
    for load, rate in zip(market.classes, rates, strict=True):
        turnover = -math.expm1(-load.departure_rate * PERIOD_MINUTES)
        down += rate * load.energy * turnover
        up += (load.max_arrivals - rate) * load.energy * turnover
    return min(down, up)
