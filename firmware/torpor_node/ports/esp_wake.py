"""Waking an ESP on a change of its inputs, and telling after deep sleep what changed.

The chips wake on levels. An ESP32 or S3 has one source for a single pin and one for a group that shares a level.
A C3 has only the group, and only in recent releases of MicroPython.
"""

import struct
from time import ticks_ms

import esp32
import machine
from machine import Pin

_PLAN = "<BQBB"  # whether there is one, the pins that were high, the single pin, the group's first pin
_NO_PIN = 255
_C3_DEEP_PINS = 6


def _split(levels: dict[int, int], c3: bool) -> tuple[int, list[int]]:
    """The single pin and the group. High pins come first, since a group of them may need all to fall."""
    pins = sorted(levels, key=lambda pin: (-levels[pin], pin))
    return (_NO_PIN, pins) if c3 else (pins[0], pins[1:])


def arm(levels: dict[int, int], c3: bool) -> bool:
    """False if some change of these pins would not wake the chip."""
    single, group = _split(levels, c3)
    highs = sum([levels[pin] for pin in group])
    pins = [Pin(pin) for pin in group]
    if c3:
        if not hasattr(esp32, "wake_on_gpio") or 0 < highs < len(group):
            return False
        esp32.wake_on_gpio(pins, not highs)
        return True
    if highs and len(group) > 1:
        return False
    try:
        esp32.wake_on_ext0(Pin(single), not levels[single])
        esp32.wake_on_ext1(pins, not highs)
    except ValueError:  # not an RTC pin
        disarm(c3)
        return False
    return True


def disarm(c3: bool) -> None:
    if c3:
        esp32.wake_on_gpio([], False)
    else:
        esp32.wake_on_ext0(None, False)
        esp32.wake_on_ext1([], False)


def plan(levels: dict[int, int], c3: bool) -> bytes:
    """What `missed_changes` needs. Empty if deep sleep would miss a pulse, or leave open which pin had it."""
    single, group = _split(levels, c3)
    if (c3 and max(group) >= _C3_DEEP_PINS) or (len(group) > 1 and not hasattr(machine, "wake_pins")):
        return b""
    highs = sum([level << pin for pin, level in levels.items()])
    return struct.pack(_PLAN, True, highs, single, group[0] if group else _NO_PIN)


def missed_changes(plan: bytes, pin: int, level: int) -> list[tuple[int, int, int]]:
    """A boot outlasts a short pulse, so the pin that woke the chip has changed even if it is back."""
    _, highs, single, first = struct.unpack(_PLAN, plan)
    before = highs >> pin & 1
    reason = machine.wake_reason()
    if reason == machine.TIMER_WAKE:
        woke = False
    elif reason == machine.EXT0_WAKE:
        woke = pin == single
    else:
        woke = pin in machine.wake_pins() if hasattr(machine, "wake_pins") else pin == first
    if level != before:
        return [(pin, level, 0)]
    return [(pin, 1 - level, 0), (pin, level, ticks_ms())] if woke else []  # type: ignore[list-item]
