"""The timer of a sensor whose thermostat is on another node. It sends ON and OFF there, and keep-alives."""

import struct

from torpor_node.apps import calm
from torpor_node.apps.caller import STATE_SIZE, Caller
from torpor_node.apps.climate import TOPIC, Climate, pack_call
from torpor_node.apps.timer import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context, Ranges

_FAULT = 2  # beside the modes, as what the thermostat is told
_PAUSE_MS = 600_000
_PRICE = "<6shq"  # after six bytes that only the first release used
_PRICE_SIZE = 16


class Driver(Climate):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self._timer = Timer()
        self._caller = Caller(node, spec["to"], TOPIC, _PAUSE_MS, self._on_sent)

    def on_value(self, now: int, device: str, field: str, value: float) -> None:
        if device != self.spec["sensor"] or field != "temperature" or not self.settings:
            return
        timer = self._timer
        rule = self.rule(now, timer, value)
        # A call lasts from its arrival, so only a good sample may send one.
        if timer.sample(now, value, rule):
            if timer.wants(rule, self.price(now)) != timer.calling:
                timer.switch(not timer.calling)
            self._tell(now, timer.mode * timer.calling)
            self._look_ahead(now, now)

    def _look_ahead(self, now: int, sampled_at: int) -> None:
        times = (self.stale_at(sampled_at), calm.review_at(self, now), self._call_at())
        self.due = min(time for time in times if time > now)

    def calm_ranges(self, sensor: str) -> "Ranges | None":
        if sensor != self.spec["sensor"] or not self.settings:
            return {}
        return calm.calm_ranges(self, self._timer) if self.node.clock.now < self._call_at() else None

    def on_calm(self, at: int, sensor: str) -> None:
        timer = self._timer
        if sensor == self.spec["sensor"] and timer.sampled_at is not None:
            timer.advance(at, timer.temperature, self.rule(at, timer))
            self.node.devices.by_name[sensor].due = 0  # while the node is up anyway

    def run(self, now: int) -> None:
        sampled_at = self._timer.sampled_at
        if sampled_at is None:
            sampled_at = self._caller.sent_at
        if now < self.stale_at(sampled_at):
            self._look_ahead(now, sampled_at)
        else:
            self._timer.forget()
            self._tell(now, _FAULT)
            self.due = self.stale_at(now)

    def _call_at(self, news: int | None = None) -> int:
        timer = self._timer
        renew_ms = self.settings["renew_ms" if timer.calling else "keep_alive_ms"]
        return self._caller.due(timer.mode * timer.calling if news is None else news, renew_ms)

    def _tell(self, now: int, news: int) -> None:
        if now >= self._call_at(news):
            self._caller.tell(now, news, pack_call(self.spec["tag"], self._timer))

    def _on_sent(self) -> None:
        self.problem("the thermostat's node does not answer" if self._caller.is_unanswered else "")
        if self.settings:
            self.due = self.node.clock.now  # to plan the next call

    def on_peer(self, now: int, address: int, topic: int, payload: bytes) -> None:
        self._caller.on_peer(address, topic)

    def snapshot(self) -> bytes:
        return self._caller.snapshot() + struct.pack(_PRICE, b"", *self.node.price) + self._timer.snapshot()

    def restore(self, data: bytes) -> None:
        self._caller.restore(data)
        self.node.price = struct.unpack_from(_PRICE, data, STATE_SIZE)[1:]
        self._timer.restore(data[STATE_SIZE + _PRICE_SIZE :])
