"""From what the grid wants to the one price, from -1 to 1, that thermostats weigh against their discomfort."""

from collections.abc import Sequence
from statistics import fmean
from typing import Protocol

STEP_MS = 4000
_ANSWER_MS = 7000  # for a price to reach a unit and its switch to be reported
_LEFT_ALONE_MS = 60_000  # after it failed to switch
_OVERBID = 0.01  # temperatures are reported rounded
# A tariff never takes more than half of the band, since a narrower one means more starts.
_DEAREST, _CHEAPEST = 0.5, -0.75
_LEAST_SPREAD = 0.5  # of the mean price: smaller differences are not worth all of that


class Load(Protocol):
    @property
    def kw(self) -> float: ...

    @property
    def on(self) -> bool:
        """As last reported."""

    def bid(self, now: int) -> float | None:
        """The price past which it would switch, or None if none would make it."""


class Regulator:
    """Each step clears a market between the grid's request and the bids of the units."""

    def __init__(self, loads: Sequence[Load], reserve_kw: float, ramp_s: float) -> None:
        """`ramp_s` is the time in which the target may move by the whole reserve."""
        self.price = 0.0
        self.target_kw = self.load_kw = 0.0
        self._loads = loads
        self._reserve_kw = reserve_kw
        self._most_per_step = STEP_MS / 1000 / ramp_s if ramp_s else 2.0
        self._share = 0.0
        self._asked: dict[int, tuple[int, bool]] = {}  # by index: when, and the state that it was to take

    def step(self, now: int, average_kw: float, request: float) -> list[int]:
        """A request of +1 sheds the whole reserve. Returns the loads that the new price should switch."""
        self._share += max(-self._most_per_step, min(self._most_per_step, request - self._share))
        self.target_kw = average_kw - self._share * self._reserve_kw
        loads = self._loads
        self.load_kw = sum(load.kw for load in loads if load.on)
        self._asked = {
            index: (at, on)
            for index, (at, on) in self._asked.items()
            if loads[index].on != on and now < at + _LEFT_ALONE_MS
        }
        under_way = (
            loads[index].kw * (1 if on else -1) for index, (at, on) in self._asked.items() if now < at + _ANSWER_MS
        )
        return self._clear(now, self.target_kw - self.load_kw - sum(under_way))

    def rest(self) -> None:
        """There is no request to follow."""
        self.price = self._share = 0.0

    def _clear(self, now: int, short_kw: float) -> list[int]:
        """The units that mind least go first."""
        start, left = short_kw > 0, abs(short_kw)
        bids = sorted(
            (abs(bid), index)
            for index, load in enumerate(self._loads)
            if load.on != start and 0 < load.kw < 2 * left and index not in self._asked
            if (bid := load.bid(now)) is not None
        )
        self.price, chosen = 0.0, []
        for bid, index in bids:
            if self._loads[index].kw >= 2 * left:
                break
            left -= self._loads[index].kw
            self.price = min(1.0, bid + _OVERBID) * (-1 if start else 1)
            self._asked[index] = (now, start)
            chosen.append(index)
        return chosen


def tariff_price(now: float, next_hour: float, day: Sequence[float]) -> float:
    """From a tariff's price now, its mean over the next hour, and its prices round the clock.

    A room keeps its cold for about an hour, so it pays to store some only just before a rise, or when energy is paid
    for. While the price is above the day's mean, it pays to stay near the warm end.
    """
    mean = fmean(day)
    spread = max(max(day) - mean, mean - min(day), _LEAST_SPREAD * fmean(map(abs, day)))
    if not spread:
        return 0.0
    rise = 2 * max(0.0, next_hour - now) / spread
    if now < 0:
        return _CHEAPEST * min(1.0, rise + now / min(now, *day))
    dearness = max(-1.0, min(1.0, max(0.0, now - mean) / spread - rise))
    return dearness * (_DEAREST if dearness > 0 else -_CHEAPEST)
