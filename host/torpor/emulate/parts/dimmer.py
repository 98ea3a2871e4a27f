"""A lamp whose light is in proportion to the duty of its pin. It traces `dimmer` events."""

from torpor.emulate.unit import Unit
from torpor.site.model import Device


def duty(unit: Unit, pin: int) -> float:
    """From 0 to 1."""
    hertz, high_ns = unit.pins.pulses.get(pin, (0, 0))
    return hertz * high_ns / 1e9 if hertz else unit.pins.outputs.get(pin, 0)


def attach(unit: Unit, device: Device) -> None:
    pin, level = device["pin"], 0.0

    def follow(*_: object) -> None:
        nonlocal level
        before, level = level, round(100 * duty(unit, pin), 2)
        if level != before:
            unit.trace("dimmer", level=level, device=device.name)

    unit.pins.on_level[pin] = unit.pins.on_pulses[pin] = follow
