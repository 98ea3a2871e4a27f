"""When a child meets a parent that sleeps. Both keep the same record, each by its own clock."""

import struct

RADIO_START_MS = 55
MAX_MISSES = 4
UNPLANNED_TRIES = 16  # polls before giving up, until the host knows the link
_STATE = "<qiiHBB"
SIZE = struct.calcsize(_STATE)


class Appointment:
    """A regular meeting, perhaps with one extra before it. A missed one rolls on by the interval."""

    def __init__(self, made: int, next_ms: int, interval_s: int, soon_s: int, channel: int) -> None:
        self.made = made
        self.regular = made + next_ms
        self.at = min(self.regular, made + 1000 * soon_s) if soon_s else self.regular
        self.interval = 1000 * max(1, interval_s)
        self.channel = channel
        self.misses = 0

    def regular_after(self, time: int) -> int:
        return time + self.interval - (time - self.regular) % self.interval

    def miss(self, now: int) -> None:
        self.misses += 1
        if self.regular <= max(now, self.at):
            self.regular = self.regular_after(max(now, self.at))
        self.at = self.regular

    def pack(self) -> bytes:
        spans = (self.regular - self.made, self.at - self.made, self.interval // 1000)
        return struct.pack(_STATE, *((self.made,) + spans + (self.channel, self.misses)))


def unpack_appointment(data: bytes) -> Appointment:
    made, next_ms, at_ms, interval_s, channel, misses = struct.unpack_from(_STATE, data)
    appointment = Appointment(made, next_ms, interval_s, 0, channel)
    appointment.at = made + at_ms
    appointment.misses = misses
    return appointment
