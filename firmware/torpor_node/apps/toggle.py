"""A wall switch whose load is on another node. `toggled.py` is the other end."""

import struct

from torpor_node.device import Device
from torpor_wire.parcels import PRESSES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.device import Context

_PRESS = ">HI"  # the switch's tag, and the time of the press, which tells it from a repeat
_GREET_AFTER_MS = 30_000  # by when it has mostly joined
_GREET_AGAIN_MS = 3600_000


class Driver(Device):
    def __init__(self, node: "Context", name: str, spec: dict) -> None:
        super().__init__(node, name, spec)
        self.due = node.clock.now + _GREET_AFTER_MS

    def run(self, now: int) -> None:
        """The first call only fetches a challenge, and no press should wait for that."""
        self.node.load_peers().call(self.spec["to"], PRESSES, b"", self._on_greeted)

    def _on_greeted(self, confirmed: bool) -> None:
        if confirmed:
            self.problem()
        else:
            self.due = self.node.clock.now + _GREET_AGAIN_MS

    def toggle(self, now: int) -> None:
        press = struct.pack(_PRESS, self.spec["tag"], now & 0x3FFFFFFF)
        self.node.load_peers().call(self.spec["to"], PRESSES, press, self._on_sent)

    def _on_sent(self, confirmed: bool) -> None:
        self.problem("" if confirmed else "no answer")
        if not confirmed:
            self.due = self.node.clock.now + _GREET_AGAIN_MS

    def snapshot(self) -> bytes:
        return struct.pack("<q", self.due)

    def restore(self, data: bytes) -> None:
        if self.node.board.woke_from_deep_sleep:
            self.due = struct.unpack("<q", data)[0]
