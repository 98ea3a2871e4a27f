"""What the placement planner is given, and what it returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from torpor.errors import InputError

MAX_LOCATIONS = 5_000
MAX_ACCURACIES = 500_000
MAX_PRICE = 1e12
MAX_PRICE_RATIO = 1e6
MAX_WEIGHT = 1e12


class Need(NamedTuple):
    """One quantity that is worth knowing in one block."""

    block: str
    quantity: str
    weight: float
    min_accuracy: float = 0.0


class Accuracy(NamedTuple):
    """How well, from 0 to 1, a sensor of `type` at `location` tells `quantity` in `block`."""

    type: str
    location: str
    block: str
    quantity: str
    accuracy: float


@dataclass(frozen=True)
class Problem:
    prices: Mapping[str, float]
    needs: Sequence[Need]
    accuracies: Sequence[Accuracy]


class Sensor(NamedTuple):
    location: str
    type: str


@dataclass(frozen=True)
class Plan:
    sensors: tuple[Sensor, ...]
    price: float
    coverage: float
    optimal: bool
    # The least price that the coverage can have, or the most coverage that the budget can buy.
    bound: float


class CurvePoint(NamedTuple):
    price: float
    coverage: float
    optimal: bool


def achieved_accuracy(problem: Problem, sensors: Sequence[Sensor]) -> dict[Need, float]:
    """The best accuracy that any of `sensors` gives each need."""
    placed = set(sensors)
    best: dict[tuple[str, str], float] = {}
    for kind, location, block, quantity, accuracy in problem.accuracies:
        if (location, kind) in placed:
            best[block, quantity] = max(accuracy, best.get((block, quantity), 0.0))
    return {need: best.get((need.block, need.quantity), 0.0) for need in problem.needs}


def check_problem(problem: Problem) -> None:
    _check_prices(problem.prices)
    _check_needs(problem.needs)
    _check_accuracies(problem)


def _check_prices(prices: Mapping[str, float]) -> None:
    for kind, price in prices.items():
        if not 0 <= price <= MAX_PRICE:
            raise InputError(f"type {kind!r}", f"the price must be from 0 to {MAX_PRICE:g}, not {price:g}")
    dearest = max(prices.values(), default=0.0)
    for kind, price in prices.items():
        if price > 0 and price * MAX_PRICE_RATIO < dearest:
            raise InputError(f"type {kind!r}", "its price is under a millionth of the highest; make it 0")


def _check_needs(needs: Sequence[Need]) -> None:
    seen = set()
    for block, quantity, weight, min_accuracy in needs:
        place = f"{quantity} in block {block!r}"
        if (block, quantity) in seen:
            raise InputError(place, "is listed twice")
        if not 0 <= weight <= MAX_WEIGHT:
            raise InputError(place, f"the weight must be from 0 to {MAX_WEIGHT:g}, not {weight:g}")
        if not 0 <= min_accuracy <= 1:
            raise InputError(place, f"min_accuracy must be from 0 to 1, not {min_accuracy:g}")
        seen.add((block, quantity))
    if not math.fsum(need.weight for need in needs):
        raise InputError("weight", "no block has a weight above 0, so coverage has no meaning")


def _check_accuracies(problem: Problem) -> None:
    rows = problem.accuracies
    if len(rows) > MAX_ACCURACIES:
        raise InputError("accuracy", f"{len(rows):,} values; the limit is {MAX_ACCURACIES:,}")
    if (locations := len({row.location for row in rows})) > MAX_LOCATIONS:
        raise InputError("accuracy", f"{locations:,} locations; the limit is {MAX_LOCATIONS:,}")
    if len({row[:4] for row in rows}) < len(rows):
        raise InputError("accuracy", "a type, location, block and quantity are listed twice")
    best = {(need.block, need.quantity): 0.0 for need in problem.needs}
    for kind, location, block, quantity, accuracy in rows:
        if kind not in problem.prices:
            raise InputError(f"type {kind!r}", "has no price")
        if (block, quantity) not in best:
            raise InputError(f"{quantity} in block {block!r}", "has no weight")
        if not 0 <= accuracy <= 1:
            raise InputError(f"{kind} at {location!r}", f"accuracy must be from 0 to 1, not {accuracy:g}")
        best[block, quantity] = max(accuracy, best[block, quantity])
    for block, quantity, _, min_accuracy in problem.needs:
        if best[block, quantity] < min_accuracy:
            raise InputError(
                f"{quantity} in block {block!r}",
                f"min_accuracy {min_accuracy:g} cannot be reached; the best is {best[block, quantity]:g}",
            )
