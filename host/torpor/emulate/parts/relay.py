"""A relay, with a resistor that keeps it off while its pin floats. It traces `relay` events."""

from torpor.emulate.unit import Unit
from torpor.site.model import Device


def is_on(unit: Unit, name: str) -> bool:
    device = unit.config.devices[name]
    return unit.pins.outputs.get(device["pin"]) == int(not device["active_low"])


def attach(unit: Unit, device: Device) -> None:
    active = int(not device["active_low"])
    was_on = unit.pins.outputs.get(device["pin"]) == active

    def follow(level: int | None) -> None:
        nonlocal was_on
        if (level == active) != was_on:
            was_on = not was_on
            unit.trace("relay", on=was_on, device=device.name)

    unit.pins.on_level[device["pin"]] = follow
