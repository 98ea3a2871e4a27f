"""The best average and reserve to sell (4.23).

Energy neutrality ties both to the clearing price, so the search is over that one number. Between the
prices at which classes leave the market the objective is quadratic, and its peaks are listed outright.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from torpor.errors import InputError
from torpor.plan.prices.fluid import clearing_price, cut_off, demand, rates_at, utility
from torpor.plan.prices.model import SMALLEST, LoadClass, Requests, check_classes, check_range

_TOLERANCE = 1 + 1e-9


def best_offer(
    classes: Sequence[LoadClass], requests: Requests, nominal: float, kappa1: float, kappa2: float
) -> tuple[float, float]:
    """Average and reserve. A kW of capacity over `nominal` costs kappa1 / 2, a kW of reserve kappa2 / 2."""
    check_classes(classes, requests)
    for name, value in (("nominal", nominal), ("kappa1", kappa1), ("kappa2", kappa2)):
        check_range(name, value)
    if requests.max_price is None:
        raise InputError("request_max_price", "is needed to choose an average and a reserve")
    grid = requests.as_class(requests.max_price)
    everyone = [*classes, grid]
    if nominal > (free_kw := demand(everyone, 0)) * _TOLERANCE:
        raise InputError("nominal", f"even at a price of 0, loads and requests draw only {free_kw:g} kW")
    highest = min(cut_off(grid), clearing_price(everyone, nominal))
    offers = []
    for price in _candidates(classes, grid, highest, kappa1, kappa2):
        average, reserve = demand(classes, price), demand([grid], price)
        if average >= SMALLEST and reserve <= average * _TOLERANCE:
            cost = kappa1 / 2 * (average + reserve - nominal) + kappa2 / 2 * reserve
            offers.append((utility(everyone, rates_at(everyone, price)) - cost, average, min(reserve, average)))
    if not offers:
        raise InputError("request_arrivals", "at every price the requests exceed what the loads could shed")
    return max(offers)[1:]


def _candidates(
    classes: Sequence[LoadClass], grid: LoadClass, highest: float, kappa1: float, kappa2: float
) -> Iterator[float]:
    """Each stretch's ends, its peak, and the price at which the reserve is the whole average."""
    edges = sorted({0.0, highest, *(cut_off(load) for load in classes if cut_off(load) < highest)})
    yield from edges
    request_slope = demand([grid], 0) / cut_off(grid)
    for low, high in pairwise(edges):
        load_slope = (demand(classes, low) - demand(classes, high)) / (high - low)
        inside = []
        if load_slope + request_slope > 0:
            inside.append(kappa1 / 2 + kappa2 / 2 * request_slope / (load_slope + request_slope))
        if load_slope != request_slope:
            inside.append(low + (demand(classes, low) - demand([grid], low)) / (load_slope - request_slope))
        yield from (price for price in inside if low < price < high)
