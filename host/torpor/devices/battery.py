"""A battery's voltage, through a divider."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices import SensorKind
from torpor.errors import InputError
from torpor.site.boards import Board
from torpor.site.model import AddressOf, Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, Place, choice, integer, number, pin

# A typical cell's mV under a light load, at every tenth of its charge from empty to full.
_CURVES = {
    "li-ion": (3300, 3600, 3690, 3740, 3780, 3820, 3870, 3930, 4000, 4090, 4200),
    "lifepo4": (2800, 3100, 3200, 3230, 3250, 3265, 3280, 3300, 3320, 3340, 3400),
    "alkaline": (1000, 1110, 1170, 1210, 1240, 1270, 1300, 1340, 1400, 1470, 1580),
    "nimh": (1050, 1180, 1220, 1240, 1255, 1265, 1275, 1285, 1300, 1330, 1400),
}
_EQUAL_RESISTORS = 2.0
_DEFAULT_PERIOD = 3600.0


def curve_of(device: Device) -> list[int]:
    return [device["cells"] * millivolts for millivolts in _CURVES[device["chemistry"]]]


class Battery(SensorKind):
    hardware = Hardware("voltage divider of two resistors", "the battery's + and GND")
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("adc", None),
        "divider": Key(number(1, 100), None),
        "chemistry": Key(choice(*_CURVES), "li-ion"),
        "cells": Key(integer(1, 16), 1),
        "low": Key(number(0, 100), 15.0, live=True),
    }

    def read(self, given: dict[str, Any], board: Board, place: Place) -> dict[str, Any]:
        values = super().read(given, board, place)
        own = board.battery
        if own and values["pin"] in (None, own.pin):
            return values | {"pin": own.pin, "divider": values["divider"] or own.divider}
        if values["pin"] is None:
            raise InputError(place / "pin", f"is missing; the {board.title} has no battery pin, so fit a divider")
        return values | {"divider": values["divider"] or _EQUAL_RESISTORS}

    def fields(self, device: Device) -> dict[str, Field]:
        return {"voltage": Field("V", 1000, "voltage"), "battery": Field("%", 1, "battery")}

    def period(self, node: NodeConfig, device: Device) -> float:
        """Whole periods of the node, so that it shares a wake with the other sensors."""
        return device["sample_period"] or node.sample_period * max(1, _DEFAULT_PERIOD // node.sample_period)

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        full, highest = curve_of(device)[-1], node.board.pins.adc_mv
        if full / device["divider"] > highest:
            cause = f"a full battery puts {full / device['divider'] / 1000:.2f} V on the pin"
            raise InputError(
                device.place / "divider", f"{cause}; the {node.board.title} measures up to {highest / 1000:g} V"
            )

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return {"pin": device["pin"], "divider": device["divider"], "curve": curve_of(device)}


KIND = Battery()
