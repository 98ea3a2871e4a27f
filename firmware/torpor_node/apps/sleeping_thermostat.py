"""A thermostat on a battery. It lasts through deep sleep, and sleeps through each sample that would decide nothing."""

import struct

from torpor_node.apps import thermostat
from torpor_node.apps.schedule import second_of_week, seconds_to_edge
from torpor_node.apps.thermostat import BAD, SILENT
from torpor_node.apps.timer import COLDEST, COOL, HOTTEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.apps.thermostat import Source
    from torpor_node.apps.timer import Timer
    from torpor_node.device import Ranges

_LONGEST_REVIEW_MS = 1800_000
_FAULTS = (BAD, SILENT)
_UNKNOWN = -999
_STATE = "<bqbhq"
_SOURCE = "<qbfbB"  # ends with the size of its timer's state


class Driver(thermostat.Driver):
    def _review_at(self, now: int) -> int:
        time = self.node.clock.network_time(now)
        waits = [1000 * edge - time for shift in self.settings.get("shifts", ()) for edge in shift[:2]]
        second = second_of_week(self.settings.get("week", []), time)
        if second is not None:
            waits.append(1000 * seconds_to_edge(self.settings, second))
        return now + min([_LONGEST_REVIEW_MS] + [wait for wait in waits if wait > 0])

    def _awaits(self, sensor: str) -> bool:
        """A bad sample wakes the node anyway."""
        return self._own[sensor][1].sampled_at is None or bool(self.node.notices.problems.get(sensor))

    def on_failure(self, now: int, sensor: str) -> None:
        if sensor in self._own and self.settings and not self._own[sensor][0].fault:
            self.due = min(self.due, self.stale_at(self._own[sensor][0].heard_at))

    def calm_ranges(self, sensor: str) -> "Ranges | None":
        """Nothing happens until the room leaves the band, or crosses it while the unit runs."""
        if sensor not in self._own or not self.settings:
            return {}
        now, timer = self.node.clock.now, self._own[sensor][1]
        rule = self.rule(now, timer)
        lead = min(0.0, timer.learner.level(rule.allowance, rule.width)) if rule.learns else 0.0
        excess = rule.excess(timer.temperature)
        is_timing = rule.mode and not timer.calling and excess >= lead
        if timer.sampled_at is None or is_timing or self.price(now) or "cool_band" in self.settings:
            return None
        if not rule.mode:
            return {"temperature": (COLDEST, HOTTEST)}
        # A learner is also told when a run has brought the room back into the band.
        edge = lead if not timer.calling else 0.0 if rule.learns and excess > 0 else -rule.width
        degrees = rule.high + edge if rule.mode == COOL else rule.low - edge
        return {"temperature": (degrees, HOTTEST) if (rule.mode == COOL) == timer.calling else (COLDEST, degrees)}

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
