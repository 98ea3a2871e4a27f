"""Fits each room from the store, and plans its day while the fit is good."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from torpor.control.feature import Feature
from torpor.control.interfaces import Tariff
from torpor.control.services import Services
from torpor.errors import InputError
from torpor.features.climate.control.sources import Sources, sources_of
from torpor.features.climate.control.thermostats import Thermostats
from torpor.features.climate.control.watch import Watched
from torpor.features.climate.entries import PRICES_FACT, room_fact
from torpor.site.model import Device
from torpor_node.apps.schedule import shift_at

if TYPE_CHECKING:
    from torpor.plan.thermostat.day import Shift
    from torpor.plan.tune import Fit

T = TypeVar("T")

_MINUTE_MS, _HOUR_MS = 60_000, 3_600_000
_REVIEW_MS = 30_000
_FIRST_FIT_MS = 37 * _HOUR_MS  # of readings
_REFIT_MS, _RETRY_MS = 24 * _HOUR_MS, 6 * _HOUR_MS
_REPLAN_MS = 30 * _MINUTE_MS
# Each change of a node's shifts is a write to its flash. So it gets some hours of them, and new ones only if the
# next hour differs.
_SENT_MS, _COMPARED_MS = 6 * _HOUR_MS, _HOUR_MS
_MOST_SHIFTS = 6
_SAME_DEGREES = 0.1
_PRICES_KEPT_MS = 8 * 24 * _HOUR_MS
_TOO_NEW = "none yet: it takes a day and a half of readings to learn the room"
_BAD_FIT = 'none: the room\'s fit does not beat "no change" on days that it did not see'


@dataclass
class _Room:
    fit: "Fit | None" = None  # only a good one
    lack: str = _TOO_NEW  # why there is none
    fit_at: int = 0
    is_busy: bool = False


class DayPlans(Feature):
    def __init__(self, services: Services, thermostats: Thermostats) -> None:
        super().__init__()
        self._services = services
        self._thermostats = thermostats
        self._rooms: dict[Sources, _Room] = services.carried.setdefault("fitted rooms", {})
        self._sources: dict[Watched, tuple[Device, Sources]] = {}
        self._planned: dict[Watched, tuple[Device, int]] = {}  # for which keys, and until when
        self._prices: list[list[float]] = services.fact(PRICES_FACT, [])
        self._is_closed = False
        self.due = 0

    def close(self, now: int) -> None:
        self._is_closed = True

    @property
    def _tariff(self) -> Tariff | None:
        return next(iter(self._services.offered(Tariff)), None)

    def run(self, now: int) -> None:
        """One job at a time, so that the network's planner never waits long."""
        self.due = now + _REVIEW_MS
        self._keep_price(self._services.wall_ms(now))
        if any(room.is_busy for room in self._rooms.values()):
            return
        for watched in self._thermostats.watch.all:
            device = watched.device
            learns = device["rule"] == "learning"
            plans = device["early_start"] or (learns and self._tariff)
            if not plans:
                watched.plan_note = ""
            if not plans and not learns:
                continue
            sources = self._sources_of(watched)
            room = self._rooms.setdefault(sources, _Room())
            if now >= room.fit_at:
                self._refit(now, watched, sources, room)
            if plans and not room.is_busy:
                self._replan(now, watched, sources, room)
            if room.is_busy:
                return

    def _sources_of(self, watched: Watched) -> Sources:
        services = self._services
        if watched not in self._sources or self._sources[watched][0] is not watched.device:
            found = sources_of(
                services.site, watched.node.config, watched.device, lambda node: services.by_name[node.name].address
            )
            self._sources[watched] = watched.device, found
        return self._sources[watched][1]

    def _keep_price(self, wall_ms: int) -> None:
        """For the report. A tariff's source may hold only the days to come."""
        price = self._tariff.prices()(wall_ms) if self._tariff else None
        if price is not None and (not self._prices or self._prices[-1][1] != price):
            recent = [each for each in self._prices[:-1] if wall_ms - _PRICES_KEPT_MS < each[0] < wall_ms]
            self._prices = [*recent, *self._prices[-1:], [wall_ms - wall_ms % _MINUTE_MS, price]]
            self._services.keep(PRICES_FACT, self._prices)

    def _submit(self, now: int, room: _Room, work: Callable[[], T], done: Callable[[int, T | str], None]) -> None:
        """`done` gets the result, or else the reason why there is none."""

        def attempt() -> T | str:
            try:
                return work()
            except InputError as error:
                return f"none: the store {error.cause}"
            except (ValueError, ArithmeticError) as error:  # from a solver, on readings that make no sense
                return f"none: the room's readings fit no model ({error})"

        def finish(now: int, outcome: T | str) -> None:
            room.is_busy = False
            self.due = now
            done(now, outcome)

        room.is_busy = True
        self._services.jobs.submit(now, attempt, finish)

    def _refit(self, now: int, watched: Watched, sources: Sources, room: _Room) -> None:
        store, wall_ms = self._services.store, self._services.wall_ms(now)
        try:
            age_ms = wall_ms - (sources.first_ms(store) or wall_ms)
        except InputError:
            age_ms = 0  # the controller reports a store that fails
        if age_ms < _FIRST_FIT_MS:
            room.fit_at = now + _HOUR_MS
            return

        def work() -> "Fit":
            from torpor.features.climate.control.planning import fit_room

            return fit_room(store.folder, sources, wall_ms)

        self._submit(now, room, work, partial(self._take_fit, watched, room, min(_REFIT_MS, age_ms // 4)))

    def _take_fit(self, watched: Watched, room: _Room, lasts_ms: int, now: int, fit: "Fit | str") -> None:
        services, name = self._services, room_fact(watched.node.address, watched.name)
        kept, was_good = services.fact(name), bool(room.fit)
        room.fit, room.lack, room.fit_at = None, fit if isinstance(fit, str) else _BAD_FIT, now + _RETRY_MS
        entry = None
        if not isinstance(fit, str):
            # While a tariff's plan holds the room steady, "no change" is all but exact, and only thanks to the plan.
            # So its error on the days before counts too.
            hour_ahead = fit.validation.scores[0]
            no_change = max(hour_ahead.no_change, kept["no_change"] if kept and self._tariff else 0)
            if hour_ahead.beats(no_change):
                room.fit, room.fit_at = fit, now + lasts_ms
                entry = {"room": asdict(fit.room), "outdoor": fit.samples.outdoor is not None, "no_change": no_change}
        services.keep(name, entry)
        if bool(entry) != bool(kept):
            news = "has learned its room" if entry else "no longer trusts the fit of its room"
            services.log(now, watched.node, "info", f"{watched.name}: {news}")
        if bool(entry) != was_good:
            self._planned.pop(watched, None)

    def _replan(self, now: int, watched: Watched, sources: Sources, room: _Room) -> None:
        services, device = self._services, watched.device
        planned_for, until = self._planned.get(watched, (None, 0))
        if planned_for is device and now < until:
            return
        self._planned[watched] = device, now + _REPLAN_MS
        if not (fit := room.fit) or device["mode"] == "off":
            self._take_plan(watched, device, now, "none while it is off" if fit else room.lack)
            return
        folder, wall_ms, zone = services.store.folder, services.wall_ms(now), services.site.zone
        least_s = max(watched.least_s("min_on"), watched.least_s("min_off"))
        prices = self._tariff.prices() if self._tariff else lambda wall_ms: None

        def work() -> "tuple[int, Sequence[Shift]]":
            from torpor.features.climate.control.planning import plan_room

            return plan_room(folder, sources, wall_ms, fit, device, least_s, zone, prices)

        self._submit(now, room, work, partial(self._take_plan, watched, device))

    def _take_plan(self, watched: Watched, device: Device, now: int, plan: "tuple[int, Sequence[Shift]] | str") -> None:
        if self._is_closed or device is not watched.device:
            return
        wall_ms = self._services.wall_ms(now)
        watched.plan_note = plan if isinstance(plan, str) else "in force"
        mode, planned = (0, ()) if isinstance(plan, str) else plan
        end_s = (wall_ms + _SENT_MS) // 1000
        shifts = [
            [60 * since, min(60 * until, end_s), mode, low, high]
            for since, until, low, high in planned
            if wall_ms // 1000 < 60 * until and 60 * since < end_s
        ][:_MOST_SHIFTS]
        if _differ(watched.shifts, shifts, wall_ms) or (watched.shifts and not shifts):
            self._thermostats.shift(now, watched, shifts)


def _differ(old: list[list[float]], new: list[list[float]], wall_ms: int) -> bool:
    for time in range(wall_ms, wall_ms + _COMPARED_MS, 5 * _MINUTE_MS):
        one, other = (shift_at({"shifts": shifts}, time) for shifts in (old, new))
        if one != other and not (
            one and other and all(abs(a - b) < _SAME_DEGREES for a, b in zip(one, other, strict=True))
        ):
            return True
    return False
