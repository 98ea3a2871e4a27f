"""Counts a meter's pulses. A total is stored before it is told, so no power cut can take it back.

Totals stay whole numbers throughout, since a board's floats have only seven digits.
"""

import json
import struct
from binascii import crc32

from torpor_node.device import Device
from torpor_node.task import DEEP_SLEEP, LIGHT_SLEEP, NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context

_BUSY_MS = 120_000  # after a pulse. A boot would cost more than light sleep, and miss a pulse during it
_STILL_MS = 900_000  # after which the rate is 0
_STATE = "<qqqqqfB"


def _thousandths(pulses: int, per_thousand: int) -> int:
    return pulses * 1_000_000 // per_thousand


class Driver(Device):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self._file = "count%08x" % crc32(name.encode())
        content = node.store and node.store.load(self._file)
        # The total is a start, in thousandths, and the pulses since.
        kept: list[int] = json.loads(content) if content else [0, 0, spec["per_thousand"]]
        self._start, self._pulses, per_thousand = kept
        if per_thousand != spec["per_thousand"]:
            self._start, self._pulses = self._start + _thousandths(self._pulses, per_thousand), 0
        self._stored = self._pulses
        self.pins.watch(spec["pin"], spec["pull"])
        self._level = self.pins.level(spec["pin"])
        self._quiet_at = 0
        self._sampled_at = self._pulsed_at = -NEVER
        self._timed = (-NEVER, 0)  # an earlier pulse's time and number
        self._rate = 0.0  # pulses an hour

    def configure(self, now: int, settings: dict) -> None:
        self.settings = settings
        self.due = now

    def on_change(self, at: int, pin: int, level: int) -> None:
        if pin != self.spec["pin"] or level == self._level:
            return
        self._level = level
        if level == self.spec["active"] and at >= self._quiet_at:
            self._pulses += 1
            if at - self._pulsed_at > _STILL_MS:
                self._timed = (at, self._pulses)
            self._pulsed_at = at
            self.rest = LIGHT_SLEEP
            self.node.unsaved = True
            self.due = min(self.due, at + _BUSY_MS)
        self._quiet_at = at + self.spec["debounce_ms"]

    def run(self, now: int) -> None:
        if not self.settings:
            return
        self.on_change(now, self.spec["pin"], self.pins.level(self.spec["pin"]))
        period = self.settings["period_ms"]
        if now >= self._sampled_at + period:
            self._sampled_at = self._sampled_at + period if now < self._sampled_at + 2 * period else now
            self._tell(now)
        calm_at = self._pulsed_at + _BUSY_MS
        self.rest = LIGHT_SLEEP if now < calm_at else DEEP_SLEEP
        self.due = min(self._sampled_at + period, calm_at if now < calm_at else NEVER)

    def _tell(self, now: int) -> None:
        since, number = self._timed
        if self._pulses > number and self._pulsed_at > since > -NEVER:
            self._rate = 3600_000 * (self._pulses - number) / (self._pulsed_at - since)
            self._timed = (self._pulsed_at, self._pulses)
        still_ms = max(1, now - self._pulsed_at)
        self._rate = 0.0 if still_ms > _STILL_MS else min(self._rate, 3600_000 / still_ms)
        self.record(now, "rate", self._rate * self.spec["rate_per_pulse"])
        channel = self.spec["channels"].get("state")
        if self._store() and channel:
            thousandths = self._start + _thousandths(self._pulses, self.spec["per_thousand"])
            self.node.add_reading(now, channel[0], thousandths * channel[1] // 1000, False)

    def _store(self) -> bool:
        if self._pulses != self._stored and self.node.store:
            try:
                self.node.store.save(
                    self._file, json.dumps([self._start, self._pulses, self.spec["per_thousand"]]).encode()
                )
            except OSError:
                self.problem("cannot store its total; free some of the board's flash")
                return False
            self._stored = self._pulses
        self.problem()
        return True

    def act(self, now: int, action: dict) -> bool:
        """The user gives the reading of the meter's own dial."""
        self._start = action["total"] - _thousandths(self._pulses, self.spec["per_thousand"])
        self._stored = -1
        self._tell(now)
        return self._stored == self._pulses

    def close(self) -> None:
        self._store()

    def snapshot(self) -> bytes:
        times = (self._sampled_at, self._pulsed_at) + self._timed
        return struct.pack(_STATE, self._pulses, *(times + (self._rate, self._level))) + self._key()

    def _key(self) -> bytes:
        return str(self.spec["per_thousand"]).encode()

    def restore(self, data: bytes) -> None:
        if data[struct.calcsize(_STATE) :] != self._key():
            return
        state = struct.unpack_from(_STATE, data)
        self._pulses = max(self._pulses, state[0])
        if self.node.board.woke_from_deep_sleep:
            self._sampled_at, self._pulsed_at, self._timed = state[1], state[2], state[3:5]
            self._rate, self._level = state[5:]
