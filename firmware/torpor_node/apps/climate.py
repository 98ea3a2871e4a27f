"""What a thermostat and its distant sensors share: the rule and price in force, and the message between them."""

import struct

from torpor_node.apps.schedule import in_force, mode_for, rule_at, second_of_week, shift_at
from torpor_node.device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.apps.timer import Rule, Timer

TOPIC = 0x54
CALL = ">Hbh"  # the sensor's tag, the mode that it calls for or 0, hundredths of a degree
NO_READING = -0x8000
EARLY_MS = 2000  # a sample has some age when it arrives, and a stale limit must not be overrun


def pack_call(tag: int, timer: "Timer") -> bytes:
    hundredths = NO_READING if timer.sampled_at is None else round(100 * timer.temperature)
    return struct.pack(CALL, tag, timer.mode * timer.calling, hundredths)


class Climate(Device):
    def rule(self, now: int, timer: "Timer", temperature: float | None = None) -> "Rule":
        """For that timer, at its latest sample or at a new one."""
        time = self.node.clock.network_time(now)
        settings = in_force(self.settings, time // 1000)
        degrees = timer.temperature if temperature is None else temperature
        mode = mode_for(settings, degrees, timer.mode * timer.calling)
        return rule_at(settings, second_of_week(settings.get("week", []), time), mode, shift_at(settings, time))

    def price(self, now: int) -> float:
        """A shift has taken it into account already."""
        thousandths, lapses_at = self.node.price
        if shift_at(self.settings, self.node.clock.network_time(now)):
            return 0.0
        return max(-1.0, min(1.0, thousandths / 1000)) if now < lapses_at else 0.0

    def stale_at(self, since: int) -> int:
        return since + self.settings["stale_ms"] - EARLY_MS

    def configure(self, now: int, settings: dict) -> None:
        self.settings = settings
        self.due = now

    def on_price(self, now: int) -> None:
        if self.settings:
            self.due = now
