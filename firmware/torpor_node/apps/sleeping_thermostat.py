"""A thermostat on a battery. It lasts through deep sleep, and sleeps through each sample that would decide nothing."""

import struct

from torpor_node.apps import calm, thermostat
from torpor_node.apps.thermostat import BAD, SILENT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.apps.thermostat import Source
    from torpor_node.apps.timer import Timer
    from torpor_node.device import Ranges

_FAULTS = (BAD, SILENT)
_UNKNOWN = -999
_STATE = "<bqbhq"
_SOURCE = "<qbfbB"  # ends with the size of its timer's state


class Driver(thermostat.Driver):
    def _review_at(self, now: int) -> int:
        return calm.review_at(self, now)

    def _awaits(self, sensor: str) -> bool:
        """A bad sample wakes the node anyway."""
        return self._own[sensor][1].sampled_at is None or bool(self.node.notices.problems.get(sensor))

    def on_failure(self, now: int, sensor: str) -> None:
        if sensor in self._own and self.settings and not self._own[sensor][0].fault:
            self.due = min(self.due, self.stale_at(self._own[sensor][0].heard_at))

    def calm_ranges(self, sensor: str) -> "Ranges | None":
        return calm.calm_ranges(self, self._own[sensor][1]) if sensor in self._own and self.settings else {}

    def on_calm(self, at: int, sensor: str) -> None:
        source, timer = self._own.get(sensor, (None, None))
        if source and timer and timer.sampled_at is not None:
            source.heard_at = at
            timer.advance(at, timer.temperature, self.rule(at, timer))
            self.node.devices.by_name[sensor].due = 0  # while the node is up anyway

    def _timers(self) -> "list[tuple[Source, Timer | None]]":
        """In an order that no dict decides."""
        own: "list[tuple[Source, Timer | None]]" = [self._own[sensor] for sensor in self.spec["sensors"]]
        return own + [(self._partners[address, tag], None) for address, tag, _ in self.spec["partners"]]

    def snapshot(self) -> bytes:
        data = struct.pack(_STATE, self._mode, self._ran_at, self._action, *self.node.price)
        for source, timer in self._timers():
            state = timer.snapshot() if timer else b""
            known = _UNKNOWN if source.temperature is None else source.temperature
            fault = int(source.fault == SILENT % source.label) if source.fault else -1
            data += struct.pack(_SOURCE, source.heard_at, source.call, known, fault, len(state)) + state
        return data + (self._windows.snapshot() if self._windows else b"")

    def restore(self, data: bytes) -> None:
        if not self.node.board.woke_from_deep_sleep:
            return
        self._mode, self._ran_at, self._action, price, lapses_at = struct.unpack_from(_STATE, data)
        self.node.price = (price, lapses_at)
        at = struct.calcsize(_STATE)
        for source, timer in self._timers():
            source.heard_at, source.call, known, fault, size = struct.unpack_from(_SOURCE, data, at)
            source.temperature = None if known == _UNKNOWN else known
            if fault >= 0:
                source.fail(_FAULTS[fault])
            at += struct.calcsize(_SOURCE) + size
            if timer:
                timer.restore(data[at - size : at])
        if self._windows:
            self._windows.restore(data[at:])
