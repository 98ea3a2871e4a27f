"""Words such as "this window is open" or "this valve is", as their receiver holds them. Each lapses unless renewed."""

import struct

from torpor_node.task import NEVER

TOPIC = 0x53
MESSAGE = ">HHI"  # the sender's tag, for how many seconds it is on or 0 for off, and from which network second


class Signals:
    def __init__(self, senders: list[list[int]]) -> None:
        """Each is an address and a tag."""
        self._senders = senders
        self._until = [0] * len(senders)
        self.lapsed = False  # whether the latest one to end did so in silence

    def hear(self, now: int, network_ms: int, address: int, topic: int, payload: bytes) -> bool:
        """Time spent on the way counts against it, if both ends know the time."""
        if topic != TOPIC or len(payload) != 8:
            return False
        tag, seconds, sent = struct.unpack(MESSAGE, payload)
        if [address, tag] not in self._senders:
            return False
        age = sent and max(0, network_ms // 1000 - sent)
        self._until[self._senders.index([address, tag])] = seconds and max(1, now + 1000 * (seconds - age))
        self.lapsed = False
        return True

    def next_lapse(self, now: int) -> int:
        """NEVER while none is on."""
        for index, until in enumerate(self._until):
            if 0 < until <= now:
                self._until[index] = 0
                self.lapsed = True
        return min([until or NEVER for until in self._until] + [NEVER])

    @property
    def last_lapse(self) -> int:
        return max(self._until)

    def snapshot(self) -> bytes:
        return struct.pack("<%dq" % len(self._until), *self._until)

    def restore(self, data: bytes) -> None:
        self._until = list(struct.unpack_from("<%dq" % len(self._until), data))
