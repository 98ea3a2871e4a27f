"""How many tries a link takes: a geometric distribution, cut off at `tries_left` (the paper's 3.1 to 3.4).

Each function takes arrays with an entry for each link.
"""

import numpy as np

from torpor.errors import InputError
from torpor.plan.graphs import Floats

LEAST_DELIVERY = 1e-15
NEGLIGIBLE = 1e-18  # a chance that cannot change a sum of floats
MAX_TABLE = 5_000_000
DIRECT_CONVOLUTION = 400  # longer rows go by FFT


def _log_miss(delivery: Floats) -> Floats:
    return np.log1p(-delivery.clip(LEAST_DELIVERY, 1 - 1e-16))


def next_chance(delivery: Floats, tries_left: Floats) -> Floats:
    log_miss = _log_miss(delivery)
    return np.where(delivery == 1, 1.0, np.expm1(log_miss) / np.expm1(log_miss * tries_left))


def mean(delivery: Floats, tries_left: Floats) -> Floats:
    log_miss = _log_miss(delivery)
    limit = np.minimum(tries_left, -100 / log_miss + 1)
    span = log_miss * limit
    closed_form = -1 / np.expm1(log_miss) + limit * np.exp(span) / np.expm1(span)
    series = (limit + 1) / 2 + (limit**2 - 1) * log_miss / 12  # where the closed form would cancel
    return np.where((delivery == 1) | (tries_left == 1), 1.0, np.where(span > -1e-3, series, closed_form))


def most_failures(delivery: Floats, tries_left: Floats) -> Floats:
    """More failures than this are impossible, or too rare to count."""
    too_rare = np.where(delivery == 1, 0, np.ceil(np.log(NEGLIGIBLE) / _log_miss(delivery)))
    return np.minimum(tries_left - 1, too_rare)


def surely_fit(delivery: Floats, tries_left: Floats, spare: float) -> bool:
    """Whether the links together fail more than `spare` times never, or too rarely to count."""
    if spare >= most_failures(delivery, tries_left).sum():
        return True
    # Janson's tail bound for sums of geometric variables; a cut-off only shortens the tail.
    delivery = delivery.clip(LEAST_DELIVERY)
    usual = (1 / delivery).sum()
    ratio = max(1.0, (spare + len(delivery)) / usual)
    return bool(delivery.min() * usual * (ratio - 1 - np.log(ratio)) > -np.log(NEGLIGIBLE))


def shortfall(chance: Floats | float) -> Floats:
    """1 - chance, without the rounding errors that a large penalty would magnify."""
    return np.where(chance > 1 - 1e-13, 0.0, np.minimum(1 - chance, 1))


def failure_table(delivery: Floats, tries_left: Floats, spare: int) -> Floats:
    """A row for each link: the chances that it fails 0, 1, ... `spare` times before it works."""
    if len(delivery) * (spare + 1) > MAX_TABLE:
        raise InputError("slots", f"links × slots to spare must not pass {MAX_TABLE:,} while time may run out")
    failures = np.arange(spare + 1)
    chances = next_chance(delivery, tries_left)[:, None] * np.exp(np.outer(_log_miss(delivery), failures))
    return np.where((failures < tries_left[:, None]) & (chances > NEGLIGIBLE**2), chances, 0.0)


def added(first: Floats, second: Floats) -> Floats:
    """The chances of the sum of two counts, as far as the rows reach."""
    size = len(first)
    if size <= DIRECT_CONVOLUTION:
        return np.convolve(first, second)[:size]
    padded = 1 << (2 * size).bit_length()
    return np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded))[:size].clip(0)


def running_sums(table: Floats) -> Floats:
    """Row i holds the chances of the failures of the first i links together."""
    sums = np.zeros((len(table) + 1, table.shape[1]))
    sums[0, 0] = 1
    for row, chances in enumerate(table):
        sums[row + 1] = added(sums[row], chances)
    return sums
