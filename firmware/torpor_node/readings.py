"""Readings, kept until the host has stored them. They are numbered in a series that starts at each power-up."""

import struct

from torpor_wire import messages
from torpor_wire.messages import MAX_VALUE, READING, READING_SIZE

CAPACITY = 192  # three quarters of the retained memory
_OVERHEAD = 19


class Readings:
    def __init__(self, series: bytes) -> None:
        self.series = series
        self.oldest = 0
        self._sent = 0
        self._held = b""
        self._rewound = b""  # the latest stamp when sending last began again

    @property
    def end(self) -> int:
        return self.oldest + len(self._held) // READING_SIZE

    @property
    def unsent(self) -> int:
        return self.end - self._sent

    def add(self, at: int, channel: int, value: int) -> None:
        """When full, the oldest is dropped; the host counts it from the gap in the numbers."""
        value = max(-MAX_VALUE, min(MAX_VALUE, value))
        self._held += struct.pack(READING, max(0, at) // 100 & 0xFFFFFFFF, value * 256 + channel)
        self._release(self.end - CAPACITY)

    def record(self, now: int, room: int) -> bytes:
        """The next unsent readings that fit. With none, it still lets the host notice a lost report."""
        first = self._sent
        self._sent = min(self.end, first + (room - _OVERHEAD) // READING_SIZE)
        batch = self._held[(first - self.oldest) * READING_SIZE : (self._sent - self.oldest) * READING_SIZE]
        fields = (self.series, self.oldest, first, now // 100 & 0xFFFFFFFF)
        return messages.pack_record(messages.READINGS, fields, batch)

    def rewind(self, stamp: bytes) -> None:
        self._sent = self.oldest
        self._rewound = stamp

    def unsend(self, count: int) -> None:
        self._sent = max(self.oldest, self._sent - count)

    def on_stored(self, series: bytes, wanted: int, gap: bool, echo: bytes, stamp: bytes) -> None:
        if series == self.series:
            self._release(min(wanted, self.end))
            # Pages about reports from before the last rewind would only start the same resend again.
            if gap and echo > self._rewound:
                self.rewind(stamp)

    def _release(self, until: int) -> None:
        if until > self.oldest:
            self._held = self._held[(until - self.oldest) * READING_SIZE :]
            self.oldest = until
            self._sent = max(self._sent, until)

    def snapshot(self) -> bytes:
        return struct.pack("<5sII", self.series, self.oldest, self._sent) + self._held

    def restore(self, data: bytes) -> None:
        self.series, self.oldest, self._sent = struct.unpack_from("<5sII", data)
        self._held = data[13:]
