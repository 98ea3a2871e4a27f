"""One servo."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.errors import InputError
from torpor.features.cameras.devices._axes import MOUNT_KEYS, AxisConfig, axis_keys, degrees, mount_spec, thousandths
from torpor.site.model import AddressOf, Control, Device, Field, Hardware, Kind, NodeConfig, Site
from torpor.site.schema import Key


class Servo(Kind):
    hardware = Hardware("servo", "5 V and GND")
    keys: ClassVar[Mapping[str, Key]] = axis_keys() | MOUNT_KEYS | {"start": Key(degrees, None)}
    needs_mains = True

    def fields(self, device: Device) -> dict[str, Field]:
        return {"state": Field("°", 100, measured=False)}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        axis = AxisConfig.of(device.values)
        axis.check(device.place / "limits")
        if device["start"] is not None and (cause := axis.beyond_reach(device["start"])):
            raise InputError(device.place / "start", cause)

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return mount_spec(device.values, [AxisConfig.of(device.values)])

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        return {"start": None if device["start"] is None else thousandths(device["start"])}

    def action(self, device: Device, words: str) -> dict[str, Any]:
        match words.lower().split():
            case ["jog", step]:
                return {"by": [thousandths(degrees(step))]}
            case [angle] if angle != "jog":
                if cause := AxisConfig.of(device.values).beyond_reach(degrees(angle)):
                    raise ValueError(cause)
                return {"to": [thousandths(degrees(angle))]}
        raise ValueError(f"{words[:40]!r} is no action; use an angle such as 90, or jog -5")

    def controls(self, site: Site, device: Device) -> list[Control]:
        return [Control("number", field="state", limits=(*AxisConfig.of(device.values).limits, 1), unit="°")]


KIND = Servo()
