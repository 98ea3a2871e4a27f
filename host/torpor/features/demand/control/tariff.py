"""Following a tariff. Times of slots are in UTC, so a change of the clocks drops no hour."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import fmean

from torpor.control.payloads import number_in
from torpor.control.services import Services
from torpor.errors import InputError
from torpor.features.demand.control.pricer import Pricer
from torpor.features.demand.entries import DemandEntry
from torpor.features.demand.sections.demand import Tariff
from torpor.files.tariff import Slot, read_tariff
from torpor.plan.live.pricing import tariff_price

_FACT = "tariff heard"
_REVIEW_MS = 60_000
_LAPSE_MS = 30 * 60_000
_QUARTER = timedelta(minutes=15)
_QUARTERS_A_DAY = 96


class TariffPricer(Pricer):
    def __init__(self, services: Services, section: Tariff) -> None:
        super().__init__(services, section.source)
        self._section = section
        self._slots: list[Slot] = []
        self._read_version: object = None
        self._tariff: float | None = None
        self._audience = {services.by_name[name] for name in section.audience}
        if self._topic:
            heard = services.fact(_FACT, [])
            self._slots = [Slot(_utc(start), _utc(end), price) for start, end, price in heard]

    def on_topic(self, now: int, topic: str, payload: bytes) -> None:
        """The price from now on. One a quarter of an hour is kept for a day, to compare with."""
        price, time = number_in(topic, payload, "price"), _utc(self._services.wall_ms(now))
        slots = [slot._replace(end=min(slot.end, time)) for slot in self._slots if slot.start <= time]
        if price is not None:
            start = slots.pop().start if slots and time - slots[-1].start < _QUARTER else time
            slots.append(Slot(start, time + timedelta(seconds=self._section.stale), price))
        self._slots = slots[-_QUARTERS_A_DAY:]
        heard = [[1000 * slot.start.timestamp(), 1000 * slot.end.timestamp(), slot.price] for slot in self._slots]
        self._services.keep(_FACT, heard)
        self.due = min(self.due, now + 1000)

    def _follow_file(self, now: int, path: Path) -> None:
        """A bad new version leaves the old prices in force."""
        try:
            stat = path.stat()
            if (stat.st_mtime_ns, stat.st_size) != self._read_version:
                self._read_version = (stat.st_mtime_ns, stat.st_size)
                self._slots = read_tariff(path, self._services.site.zone)
                self._services.trouble(now, "tariff", "")
        except (OSError, InputError) as error:
            self._services.trouble(now, "tariff", str(error))

    def prices(self) -> Callable[[int], float | None]:
        """Where the tariff ends, its last day comes again."""
        slots = self._slots

        def price_at(wall_ms: int) -> float | None:
            slot = _slot_at(slots, _utc(wall_ms)) or _slot_at(slots, _utc(wall_ms) - timedelta(days=1))
            return slot and slot.price

        return price_at

    def _prices(self, time: datetime, quarters: range) -> list[float]:
        return [slot.price for quarter in quarters if (slot := _slot_at(self._slots, time + quarter * _QUARTER))]

    def _price_in(self, slot: Slot, time: datetime) -> float:
        """It moves by quarters of an hour. A topic gives only the past day, and a file the hours on both sides."""
        quarter = time - (time - slot.start) % _QUARTER
        ahead = 1 if self._topic else _QUARTERS_A_DAY // 2
        next_hour = fmean(self._prices(quarter, range(1, 5)) or [slot.price])
        return tariff_price(slot.price, next_hour, self._prices(quarter, range(ahead - _QUARTERS_A_DAY, ahead)))

    def run(self, now: int) -> None:
        if isinstance(self._section.source, Path):
            self._follow_file(now, self._section.source)
        time = _utc(self._services.wall_ms(now))
        slot = _slot_at(self._slots, time)
        self._tariff = slot and slot.price
        self._lack = "" if slot else "the tariff has no price for this time"
        price, left_ms = 0.0, _LAPSE_MS
        if slot:
            left_ms = min(left_ms, max(1, round(1000 * (slot.end - time).total_seconds())))
            price = self._price_in(slot, time)
        lapsed = now >= self._lapses_at
        if self._announce(now, price, now + left_ms) or (lapsed and price):
            for node in sorted(self._audience, key=lambda node: node.address):
                self._services.page(now, node)
        self.due = now + min(_REVIEW_MS, left_ms)

    def _details(self) -> DemandEntry:
        return {"tariff": self._tariff}


def _slot_at(slots: list[Slot], time: datetime) -> Slot | None:
    index = bisect_right(slots, time, key=lambda slot: slot.start) - 1
    return slots[index] if index >= 0 and time < slots[index].end else None


def _utc(wall_ms: float) -> datetime:
    return datetime.fromtimestamp(wall_ms / 1000, UTC)
