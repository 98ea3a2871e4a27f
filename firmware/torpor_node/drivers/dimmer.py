"""A PWM dimmer. It reports the level that it is heading for, as a fade begins."""

from torpor_node.drivers.load import Load
from torpor_node.task import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context

_FULL = 10_000
_LONGEST_PULSE = 9900  # a chip may refuse a pulse as long as its period, which it only approximates
_STEPS = 200
_SHORTEST_STEP_MS = 20


class Driver(Load):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self._duty = self._from = self._to = 0
        self._fade_at = self._fade_ms = 0
        self._ordered_ms: int | None = None  # the fade of the action that is being taken
        self.pins.drive(spec["pin"], 0)

    def act(self, now: int, action: dict) -> bool:
        self._ordered_ms = action.get("fade")
        taken = super().act(now, action)
        self._ordered_ms = None
        return taken

    def output(self, now: int) -> int:
        if self.level * _FULL // 100 != self._to:
            self._from, self._to = self._duty, self.level * _FULL // 100
            by_wish = self.manual is None and "wish" in self.settings
            self._fade_at = now
            self._fade_ms = 0 if self.testing else self.settings["wish_fade_ms" if by_wish else "fade_ms"]
            if self._ordered_ms is not None:
                self._fade_ms = self._ordered_ms
        self.tell(now, "state", self.level)
        left = self._fade_at + self._fade_ms - now
        if left <= 0:
            self._set_duty(self._to)
            return NEVER
        self._set_duty(self._to + (self._from - self._to) * left // self._fade_ms)
        return now + min(left, max(_SHORTEST_STEP_MS, self._fade_ms // _STEPS))

    def close(self) -> None:
        self._set_duty(0)

    def _set_duty(self, duty: int) -> None:
        if duty == self._duty:
            return
        pin, hertz = self.spec["pin"], self.spec["frequency"]
        if duty in (0, _FULL):
            self.pins.end_pulses(pin)
            self.pins.drive(pin, duty // _FULL)
        else:
            if self._duty == _FULL:
                self.pins.drive(pin, 0)
            self.pins.pulse(pin, hertz, min(duty, _LONGEST_PULSE) * (1_000_000_000 // _FULL) // hertz)
        self._duty = duty
