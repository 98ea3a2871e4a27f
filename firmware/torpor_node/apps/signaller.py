"""Tells a device elsewhere that a contact or a relay of this node has been on for a while, and that it is off."""

import struct

from torpor_node.apps.caller import STATE_SIZE, Caller
from torpor_node.apps.signals import MESSAGE, TOPIC
from torpor_node.device import Device
from torpor_node.task import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context

_RENEWALS = 3.5  # within one lapse, so that two may be lost


class Driver(Device):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self._renew_ms = int(1000 * spec["lapse_s"] / _RENEWALS)
        self._caller = Caller(node, spec["to"], TOPIC, self._renew_ms, self._on_sent)
        self._on_at = NEVER
        self.due = 0

    def on_value(self, now: int, device: str, field: str, value: float) -> None:
        if device == self.spec["source"] and field == "state":
            if not value:
                self._on_at = NEVER
            self.due = 0

    def calm_ranges(self, sensor: str) -> dict:
        return {}

    def run(self, now: int) -> None:
        source = self.node.devices.by_name.get(self.spec["source"])
        is_on = source and source.on  # type: ignore[attr-defined]
        self._on_at = min(self._on_at, now + self.spec["delay_ms"]) if is_on else NEVER
        on = int(now >= self._on_at)
        due = self._caller.due(on, self._renew_ms if on else NEVER)
        if now >= due:
            second = self.node.clock.network_time(now) // 1000
            self._caller.tell(now, on, struct.pack(MESSAGE, self.spec["tag"], on * self.spec["lapse_s"], second))
        else:
            self.due = due if on else min(due, self._on_at)

    def _on_sent(self) -> None:
        self.problem("no answer" if self._caller.is_unanswered else "")
        self.due = 0

    def on_peer(self, now: int, address: int, topic: int, payload: bytes) -> None:
        self._caller.on_peer(address, topic)

    def snapshot(self) -> bytes:
        return self._caller.snapshot() + struct.pack("<q", self._on_at)

    def restore(self, data: bytes) -> None:
        if self.node.board.woke_from_deep_sleep:
            self._caller.restore(data)
            self._on_at = struct.unpack_from("<q", data, STATE_SIZE)[0]
