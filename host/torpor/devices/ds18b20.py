"""Maxim DS18B20."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices import TEMPERATURE, SensorKind
from torpor.errors import InputError
from torpor.site.model import AddressOf, Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, pin
from torpor_node.drivers.ds18b20 import crc8

FAMILY = 0x28


def _address(value: Any) -> str:
    """In the order of the wire. ESPHome and Linux write it backwards, and Linux without its CRC."""
    given = f"{value:016x}" if isinstance(value, int) else str(value).strip().lower().removeprefix("0x")
    if re.fullmatch("28-[0-9a-f]{12}", given):
        address = bytes([FAMILY]) + bytes.fromhex(given[3:])[::-1]
        return (address + bytes([crc8(address)])).hex()
    if re.fullmatch("[0-9a-f]{16}", digits := re.sub("[:\\s]", "", given)):
        for address in (bytes.fromhex(digits), bytes.fromhex(digits)[::-1]):
            if address[0] == FAMILY and not crc8(address):
                return address.hex()
    raise ValueError(f"{given[:40]!r} is no DS18B20's address; torpor status lists those on the wire")


class Ds18b20(SensorKind):
    hardware = Hardware("DS18B20 temperature probe", "3.3 V and GND, and one 4.7 kΩ from the pin to 3.3 V")
    keys: ClassVar[Mapping[str, Key]] = {"pin": pin("onewire"), "address": Key(_address, None)}
    sample_mc = 0.75

    def fields(self, device: Device) -> dict[str, Field]:
        return {"temperature": TEMPERATURE}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        for other in node.devices.values():
            if other.kind is self and other.name != device.name and other["pin"] == device["pin"]:
                if device["address"] is None:
                    cause = f"is missing, and {other.name!r} shares its wire; with one of them, torpor status lists all"
                    raise InputError(device.place / "address", cause)
                if other["address"] == device["address"]:
                    raise InputError(device.place / "address", f"{other.name!r} has it too")

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return {"pin": device["pin"]} | ({"rom": device["address"]} if device["address"] else {})


KIND = Ds18b20()
