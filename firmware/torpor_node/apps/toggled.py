"""A load whose wall switch is on another node. `toggle.py` is the other end."""

import struct

from torpor_node.device import Device
from torpor_wire.parcels import PRESSES


class Driver(Device):
    _press = b""  # the latest that was heard

    def on_peer(self, now: int, address: int, topic: int, payload: bytes) -> None:
        spec = self.spec
        load = self.node.devices.by_name.get(spec["load"])
        is_press = (address, topic, payload[:2]) == (spec["to"], PRESSES, struct.pack(">H", spec["tag"]))
        if load and is_press and payload != self._press:
            self._press = payload
            load.toggle(now)  # type: ignore[attr-defined]

    def snapshot(self) -> bytes:
        return self._press

    def restore(self, data: bytes) -> None:
        self._press = data
