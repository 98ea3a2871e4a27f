"""Ticks of 30 bits, which start just before they wrap, and the real-time clock."""

import time

import world
from world import state

_PERIOD = 1 << 30
_EPOCH_S = 946_684_800 if world.is_esp else 0
_RP2_BOOT_DATE_MS = 1_609_459_200_000
_MEMORY_SIZE = 2048

_ticks_offset = (0 if world.cause == "deep_sleep" else _PERIOD - 2000) - world.chip_ms()
if not world.is_esp:
    state["rtc_offset"] = _RP2_BOOT_DATE_MS - world.chip_ms()
elif world.cause == "power":
    state["rtc_offset"] = -world.chip_ms()


def unwrapped_ms() -> int:
    return world.chip_ms() + _ticks_offset


def ticks_ms() -> int:
    return unwrapped_ms() % _PERIOD


def ticks_add(ticks: int, delta: int) -> int:
    if not -_PERIOD // 2 < delta < _PERIOD // 2:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % _PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def time_ns() -> int:
    return (world.chip_ms() + state["rtc_offset"]) * 1_000_000


class RTC:
    def datetime(self, date: tuple) -> None:
        seconds = time.mktime(date[:3] + date[4:7] + (0, 0)) - _EPOCH_S
        state["rtc_offset"] = 1000 * seconds - world.chip_ms()
        world.log("date", date=date)

    if world.is_esp:

        def memory(self, data: bytes | None = None) -> bytes | None:
            if data is None:
                return bytes.fromhex(state["memory"])
            if len(data) > _MEMORY_SIZE:
                raise ValueError("buffer too long")
            state["memory"] = data.hex()
            world.save()
            return None
