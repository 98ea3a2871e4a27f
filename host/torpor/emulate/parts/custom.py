"""A user's own driver, run as it is. Its ADC pins read a steady voltage, and its buses are empty."""

import sys
from types import ModuleType

from torpor.devices.custom import KIND
from torpor.emulate.unit import Unit
from torpor.errors import InputError
from torpor.site.model import Device

_MILLIVOLTS = 1500


def attach(unit: Unit, device: Device) -> None:
    path, module = KIND.source(unit.world.site, device), ModuleType(KIND.module(device))
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(device.place / "file", f"cannot run in the emulator: {error!r}") from None
    sys.modules[module.__name__] = module
    for pin, use in device["pins"].values():
        if use == "adc":
            unit.pins.voltages[pin] = lambda: _MILLIVOLTS
