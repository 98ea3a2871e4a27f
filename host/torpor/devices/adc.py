"""Any sensor that gives a voltage."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, ClassVar

from torpor.devices import SensorKind
from torpor.errors import InputError
from torpor.site.model import AddressOf, Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, Place, list_of, number, pin, text

_STEPS = 1000  # at least, between the lowest value and the highest
_VOLTS = ((0, 0), (4000, 4))
_CLASSES = {"V": "voltage", "°C": "temperature", "bar": "pressure", "hPa": "pressure", "A": "current"}


def _point(value: Any) -> tuple[float, float]:
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError("must be pairs of millivolts and a value, as in [[400, 0], [2400, 100]]")
    return number(0, 4000)(value[0]), number(-1e6, 1e6)(value[1])


class Adc(SensorKind):
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("adc"),
        "unit": Key(text(16), None),
        "points": Key(list_of(_point, 2, 16), None),
    }

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        if values["points"] is None:
            if values["unit"] not in (None, "V"):
                raise InputError(
                    place / "points", f"is missing, and says which millivolts are how many {values['unit']}"
                )
            return values | {"unit": "V"}
        points = tuple(sorted(values["points"]))
        for (one, _), (another, _) in pairwise(points):
            if one == another:
                raise InputError(place / "points", f"has {one:g} mV twice")
        return values | {"points": points}

    def hardware_of(self, device: Device) -> Hardware:
        return Hardware(f"analog sensor for {device.name!r}", "its supply and GND")

    def fields(self, device: Device) -> dict[str, Field]:
        values = [value for _, value in device["points"] or _VOLTS]
        scale = next((scale for scale in (1, 10, 100) if (max(values) - min(values)) * scale >= _STEPS), 1000)
        return {"state": Field(device["unit"] or "", scale, _CLASSES.get(device["unit"]))}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        highest = node.board.pins.adc_mv
        if device["points"] and device["points"][-1][0] > highest:
            cause = f"reaches {device['points'][-1][0]:g} mV, and the {node.board.title} measures up to {highest:g} mV"
            raise InputError(device.place / "points", f"{cause}; fit a divider")

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return {"pin": device["pin"], "points": [list(point) for point in device["points"] or _VOLTS]}


KIND = Adc()
