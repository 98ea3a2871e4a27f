"""An air conditioner behind an infrared LED. It never answers, so its state is sent again and its room is watched."""

import json
from binascii import crc32

from torpor_node.drivers.load import Load
from torpor_node.task import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context

FIRST_SYMBOL = 0x23  # of the characters that stand for a code's pulses
_RESPONDS_WITHIN_MS = 1200_000
_RESPONSE = 0.2  # degrees
_RESPONDED = -999.0  # as a base, from which any temperature is a gain
_COASTS_FOR_MS = 2700_000
_COASTING = 1.0  # degrees, that a room may still move after its unit has stopped
_IGNORED = "the room does not respond to %s; see that the unit has power and can see the LED"


class Driver(Load):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        node.board.pins.drive(spec["pin"], 0)
        super().__init__(node, name, spec)
        self._crcs = [0, 0]  # of the codes for off and on
        self._sent = 0  # that of the latest code
        self._resend_at = NEVER
        self._watches_run = False
        self._ignored = ""  # ON or OFF
        self._base: float | None = None  # where the room began; while on, the worst since

    def configure(self, now: int, settings: dict) -> None:
        self._crcs = [crc32(json.dumps(settings.get(state)).encode()) for state in ("off", "on")]
        super().configure(now, settings)

    def act(self, now: int, action: dict) -> bool:
        """An order is always sent, since someone may have used the unit's own remote."""
        self.run(now)
        sent_at = self._resend_at
        accepted = super().act(now, action)
        if accepted and self._resend_at == sent_at:
            self._send(now)
        return accepted

    def output(self, now: int) -> int:
        # A unit that nobody has asked anything of is left to its remote.
        is_ours = self.automatic or self.on
        if (self._crcs[self.on] != self._sent and (is_ours or self._sent)) or (is_ours and now >= self._resend_at):
            self._send(now)
        self.tell(now, "state", int(self.on))
        return self._resend_at if is_ours else NEVER

    def _send(self, now: int) -> None:
        self._sent = self._crcs[self.on]
        self._resend_at = now + (self.settings["resend_ms"] or NEVER // 2)
        for lengths, symbols in self.settings["on" if self.on else "off"]:
            self.pins.infrared(self.spec["pin"], [lengths[symbol - FIRST_SYMBOL] for symbol in symbols.encode()])

    def on_value(self, now: int, device: str, field: str, value: float) -> None:
        super().on_value(now, device, field, value)
        room = self.settings.get("room")
        if room and device == room[0] and field == "temperature":
            self._watch(now - self.switched_at, value * room[1])

    def _watch(self, since_ms: int, progress: float) -> None:
        """`progress` rises while the unit runs. A sleeping node may hear only the first and the last of a run."""
        gained = 0.0 if self._base is None else progress - self._base
        if self._watches_run and gained >= _RESPONSE:
            self._ignored = ""
            self._base = _RESPONDED
        elif self._watches_run and since_ms >= _RESPONDS_WITHIN_MS and self.on:
            self._ignored = "ON"
        elif not self._watches_run and gained >= _COASTING and since_ms < _COASTS_FOR_MS:
            self._ignored = "OFF"
        elif self._ignored == "OFF" and gained < -_RESPONSE:
            self._ignored = ""
        if self._watches_run != self.on or (self.on and gained < 0):
            self._watches_run, self._base = self.on, progress
        self.problem(self._ignored and _IGNORED % self._ignored)

    def snapshot(self) -> bytes:
        """Unlike any other load, it may sleep deeply."""
        hand = [self.manual, self._manual_until, self._manual_at, self._manual_reason, self._timer_ms]
        orders = [self._manual_order, self._app_order, self._test, self._test_until]
        plan = [self.automatic, self.wish, self._reason, self._fault]
        own = [self._sent, self._resend_at, self._watches_run, self._base, self._ignored]
        state = [self.level, self.switched_at, self._told, hand, orders, plan, own]
        return json.dumps(state, separators=(",", ":")).encode()

    def restore(self, data: bytes) -> None:
        if self.node.board.woke_from_deep_sleep:
            self.level, self.switched_at, self._told, hand, orders, plan, own = json.loads(data)
            self.manual, self._manual_until, self._manual_at, self._manual_reason, self._timer_ms = hand
            self._manual_order, self._app_order, self._test, self._test_until = orders
            self.automatic, self.wish, self._reason, self._fault = plan
            self._sent, self._resend_at, self._watches_run, self._base, self._ignored = own
