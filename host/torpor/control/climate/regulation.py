"""Following a regulation signal, with the reported relay states as feedback."""

from binascii import crc32
from datetime import datetime
from typing import TYPE_CHECKING, Any

from torpor.control.climate.payloads import number_in
from torpor.control.climate.pricer import Pricer
from torpor.control.climate.watch import Watched
from torpor.control.features.thermostats import thermostats_feature
from torpor.devices.thermostat import hears_prices_at_once
from torpor.plan.live.pricing import STEP_MS, Regulator
from torpor.site.sections.demand import Regulation
from torpor_node.apps.timer import NO_BID, OFF, bid

if TYPE_CHECKING:
    from torpor.control.controller import Controller

LAPSE_MS = 6000
_FACT = "signal start"
_OVERSHOOT = 1.1


class Bidder:
    """A thermostat as a load."""

    def __init__(self, controller: "Controller", watched: Watched) -> None:
        self.watched = watched
        self.kw: float = watched.device["kw"]
        self._wall_ms = controller.wall_ms
        self.prompt = hears_prices_at_once(controller.site, watched.node.config, watched.device)

    @property
    def on(self) -> bool:
        return self.watched.on and self.watched.reachable

    def bid(self, now: int) -> float | None:
        watched, wall_ms = self.watched, self._wall_ms(now)
        if not self.prompt or not watched.reachable or watched.held_s(wall_ms) or watched.overridden:
            return None
        rule = watched.rule(wall_ms)
        temperature = watched.temperature(rule)
        if rule.mode == OFF or temperature is None or watched.fault:
            return None
        price = bid(watched.on, rule.place(temperature))
        return price if abs(price) < NO_BID else None


class RegulationPricer(Pricer):
    def __init__(self, controller: "Controller", section: Regulation) -> None:
        super().__init__(controller, section.source)
        self._section = section
        self._bidders: list[Bidder] = []
        self._regulator = Regulator(self._bidders, section.reserve_kw, section.ramp)
        self._request: float | None = None
        self._heard: tuple[int, float | None] = (0, None)
        self._begins_at = 0
        self._steps, self._errors_kw = 0, 0.0

    def _begin(self, now: int) -> None:
        controller, source = self._controller, self._section.source
        self._bidders += [Bidder(controller, each) for each in thermostats_feature(controller).watch.all]
        self._audience = {bidder.watched.node for bidder in self._bidders if bidder.prompt}
        if not isinstance(source, str):
            # A file plays once, however often the host restarts.
            identity, wall_ms = crc32(source.values.tobytes()), controller.wall_ms(now)
            known = controller.journal.facts.get(_FACT) or controller.store.fact(_FACT)
            if not isinstance(known, list) or known[0] != identity:
                known = controller.journal.facts[_FACT] = [identity, wall_ms]
                for note in source.notes:
                    controller.log(now, None, "info", f"signal: {note}")
            self._begins_at = now - (wall_ms - known[1]) + round(1000 * self._section.after)

    def on_topic(self, now: int, topic: str, payload: bytes) -> None:
        value = number_in(topic, payload, "signal", -_OVERSHOOT, _OVERSHOOT)
        self._heard = (now, value and max(-1.0, min(1.0, value)))

    def _request_at(self, now: int) -> float | None:
        source = self._section.source
        if isinstance(source, str):
            heard_at, request = self._heard
            fresh = request is not None and now < heard_at + 1000 * self._section.stale
            self._lack = "" if fresh else f"there is no fresh signal on {source}"
            return request if fresh else None
        index = int((now - self._begins_at) // (1000 * source.step_s))
        self._lack = "the signal's file has ended" if index >= len(source.values) else ""
        return float(source.values[index]) if 0 <= index < len(source.values) else None

    def run(self, now: int) -> None:
        controller, regulator = self._controller, self._regulator
        if not self._bidders:
            self._begin(now)
        self.due = now + STEP_MS
        self._request = self._request_at(now)
        if self._request is None:
            regulator.rest()
            return
        hour = datetime.fromtimestamp(controller.wall_ms(now) / 1000, controller.site.zone).hour
        chosen = regulator.step(now, self._section.average_kw[hour], self._request)
        self._announce(now, regulator.price, now + LAPSE_MS)
        # Every page carries the price, but only the units that it will switch get a page for its sake.
        for index in chosen:
            controller.page(now, self._bidders[index].watched.node)
        self._steps += 1
        self._errors_kw += abs(regulator.load_kw - regulator.target_kw)

    def describe(self, now: int, status: dict[str, Any]) -> None:
        super().describe(now, status)
        status["demand"] |= {
            "request": self._request,
            "target_kw": None if self._request is None else round(self._regulator.target_kw, 3),
            "load_kw": round(sum(bidder.kw for bidder in self._bidders if bidder.on), 3),
            "reserve_kw": self._section.reserve_kw,
            "mean_error_kw": round(self._errors_kw / self._steps, 3) if self._steps else None,
        }
