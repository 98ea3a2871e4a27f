"""The market of Binbin Li's thesis, chapter 4. Rates are per minute and power is in kW.

A load arrives if its worth, uniform from 0 to `max_price`, exceeds the price. The grid's requests to use
less are one more class, which fills the same capacity of average + reserve.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from torpor.errors import InputError

MAX_CLASSES = 1000
SMALLEST, LARGEST = 1e-6, 1e9
PERIOD_MINUTES = 5.0  # the grid dispatches this often, and the whole reserve is due within one period
SLACK = 1 + 1e-12  # so that three loads of 0.1 kW fit into 0.3 kW


def check_range(name: str, value: float, low: float = 0.0, high: float = LARGEST) -> None:
    if not low <= value <= high:
        raise InputError(name, f"must be from {low:g} to {high:g}, not {value:g}")


@dataclass(frozen=True)
class LoadClass:
    name: str
    kw: float
    max_arrivals: float
    max_price: float
    departure_rate: float

    @property
    def energy(self) -> float:
        """The kW minutes that one load uses, on average."""
        return self.kw / self.departure_rate

    def rate_at(self, price: float) -> float:
        return self.max_arrivals * (1 - price / self.max_price) if price < self.max_price else 0.0

    def price_at(self, rate: float) -> float:
        return self.max_price * (1 - rate / self.max_arrivals) if self.max_arrivals else self.max_price

    def worth_at(self, rate: float) -> float:
        """The mean worth of the loads that arrive at this rate."""
        return (self.price_at(rate) + self.max_price) / 2


@dataclass(frozen=True)
class Requests:
    """With no `max_price`, the one is found at which requests average the reserve (energy neutrality)."""

    kw: float
    max_arrivals: float
    departure_rate: float
    max_price: float | None = None

    def as_class(self, max_price: float) -> LoadClass:
        return LoadClass("requests", self.kw, self.max_arrivals, max_price, self.departure_rate)


@dataclass(frozen=True)
class Market:
    classes: Sequence[LoadClass]
    requests: Requests
    average: float
    reserve: float
    idle_penalty: float = 1000.0  # per kW of capacity left unused, per minute

    def __post_init__(self) -> None:
        check_classes(self.classes, self.requests)
        check_range("average", self.average, SMALLEST)
        check_range("reserve", self.reserve)
        check_range("idle_penalty", self.idle_penalty)
        if self.reserve > self.average * SLACK:
            raise InputError("reserve", f"a building that uses {self.average:g} kW cannot shed {self.reserve:g}")

    @property
    def capacity(self) -> float:
        return self.average + self.reserve

    @property
    def most_requests(self) -> int:
        return int(2 * self.reserve * SLACK / self.requests.kw)


@dataclass(frozen=True)
class Period:
    """Arrival rates, with that of the requests last, and the kW that they are meant to leave to requests."""

    requested_kw: float
    rates: list[float]


@dataclass(frozen=True)
class Score:
    """Long-run means. The requests are the last of `active`."""

    welfare: float
    active: tuple[float, ...]
    idle_kw: float


def check_classes(classes: Sequence[LoadClass], requests: Requests) -> None:
    check_range("the number of classes", len(classes), 1, MAX_CLASSES)
    for load in classes:
        check_range(f"{load.name}: max_arrivals", load.max_arrivals)
        for field in ("kw", "max_price", "departure_rate"):
            check_range(f"{load.name}: {field}", getattr(load, field), SMALLEST)
    check_range("request_kw", requests.kw, SMALLEST)
    check_range("request_arrivals", requests.max_arrivals)
    check_range("request_departure_rate", requests.departure_rate, SMALLEST)
    if requests.max_price is not None:
        check_range("request_max_price", requests.max_price, SMALLEST)
