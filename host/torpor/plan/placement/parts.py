"""A problem as arrays, and its parts: sets of locations that share no block with the rest.

An option is one type at one location. Prices are whole numbers of a common unit, so that "cheaper" means
"by at least 1". Value is coverage times `FULL_VALUE`, a scale that suits the solver's tolerances.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from torpor.plan.placement.problem import Problem, Sensor

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

FULL_VALUE = 1e5
VALUE_TOLERANCE = 1e-9 * FULL_VALUE
_PRICE_DIGITS = 8


class Choice(NamedTuple):
    """Options of one part, with their total price and value."""

    price: float
    value: float
    options: Indices

    def surplus(self, rate: float) -> float:
        return self.value - rate * self.price


@dataclass(frozen=True)
class Goal:
    """Least price for `value` and then most value; or, with no `value`, the reverse within `budget`."""

    value: float | None = None
    budget: float = math.inf

    def best_of(self, prices: Floats, values: Floats) -> int | None:
        """The index of the best pair, or None if none meets the goal."""
        within = prices <= self.budget
        if not within.any():
            return None
        wanted = values[within].max() if self.value is None else self.value
        fitting = np.flatnonzero(within & (values >= wanted - VALUE_TOLERANCE))
        return int(fitting[np.lexsort((-values[fitting], prices[fitting]))[0]]) if fitting.size else None

    def best_choice(self, choices: Sequence[Choice]) -> Choice | None:
        index = self.best_of(np.array([c.price for c in choices]), np.array([c.value for c in choices]))
        return None if index is None else choices[index]


CHEAPEST = Goal(value=0.0)
RICHEST = Goal()


@dataclass(frozen=True, eq=False)
class Part:
    sensors: Sequence[Sensor]  # by option
    price: Floats  # by option
    location: Indices  # by option, numbered from 0
    accuracy: sparse.csr_array  # options × needs
    weight: Floats  # by need
    minimum: Floats  # by need

    def accuracies(self, options: Indices) -> Floats:
        """By need, the best that any of `options` gives."""
        rows, best = self.accuracy[options], np.zeros(self.weight.size)
        np.maximum.at(best, rows.indices, rows.data)
        return best

    def choose(self, options: Indices) -> Choice:
        return Choice(float(self.price[options].sum()), float(self.weight @ self.accuracies(options)), options)

    @cached_property
    def shape(self) -> tuple[bytes, ...]:
        """Equal for parts that differ in names and weights alone, as floors built to one drawing do."""
        matrix = self.accuracy
        arrays = self.price, self.location, matrix.indptr, matrix.indices, matrix.data, self.minimum
        return tuple(array.tobytes() for array in arrays)


def price_unit(prices: Iterable[float]) -> Fraction:
    """The greatest common divisor of the prices, taken to eight digits of the highest."""
    positive = [price for price in prices if price > 0]
    if not positive:
        return Fraction(1)
    digit = Fraction(10) ** (math.floor(math.log10(max(positive))) + 1 - _PRICE_DIGITS)
    return digit * math.gcd(*(round(Fraction(price) / digit) for price in positive))


def whole_part(problem: Problem, unit: Fraction) -> Part:
    """All of `problem`, without the options that tell nothing wanted."""
    wanted = [need for need in problem.needs if need.weight or need.min_accuracy]
    columns = {(need.block, need.quantity): index for index, need in enumerate(wanted)}
    rows = [row for row in problem.accuracies if row.accuracy and (row.block, row.quantity) in columns]
    options: dict[tuple[str, str], int] = {}
    locations: dict[str, int] = {}
    entry_option = [options.setdefault((row.location, row.type), len(options)) for row in rows]
    entry_need = [columns[row.block, row.quantity] for row in rows]
    units = {kind: round(Fraction(price) / unit) for kind, price in problem.prices.items()}
    weight = np.array([need.weight for need in wanted], dtype=float)
    return Part(
        sensors=[Sensor(*option) for option in options],
        price=np.array([units[kind] for _, kind in options], dtype=float),
        location=np.array([locations.setdefault(name, len(locations)) for name, _ in options], dtype=np.intp),
        accuracy=sparse.csr_array(
            ([row.accuracy for row in rows], (entry_option, entry_need)), shape=(len(options), len(wanted)), dtype=float
        ),
        weight=weight / weight.sum() * FULL_VALUE,
        minimum=np.array([need.min_accuracy for need in wanted], dtype=float),
    )


def split(whole: Part) -> list[Part]:
    entries = whole.accuracy.tocoo()
    needs = whole.weight.size
    size = needs + whole.location.size
    links = sparse.coo_array((entries.data, (entries.col, needs + whole.location[entries.row])), (size, size))
    label = connected_components(links, directed=False)[1][needs + whole.location]
    return [_subpart(whole, np.flatnonzero(label == each)) for each in np.unique(label)]


def _subpart(whole: Part, options: Indices) -> Part:
    rows = whole.accuracy[options]
    needs, columns = np.unique(rows.indices, return_inverse=True)
    return Part(
        sensors=[whole.sensors[option] for option in options],
        price=whole.price[options],
        location=np.unique(whole.location[options], return_inverse=True)[1],
        accuracy=sparse.csr_array((rows.data, columns, rows.indptr), shape=(options.size, needs.size)),
        weight=whole.weight[needs],
        minimum=whole.minimum[needs],
    )
