"""A meter that gives pulses: electricity, water or gas."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices import SensorKind
from torpor.devices.input import check_pull, contact_rail
from torpor.errors import InputError
from torpor.site.model import AddressOf, Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, Place, choice, duration, number, pin, text

# By unit: its class, the rate's unit and class, and how many of that are one unit an hour.
_METERS = {
    "kWh": ("energy", "kW", "power", 1),
    "Wh": ("energy", "W", "power", 1),
    "m³": ("water", "m³/h", "volume_flow_rate", 1),
    "L": ("water", "L/min", "volume_flow_rate", 1 / 60),
    "gal": ("water", "gal/min", "volume_flow_rate", 1 / 60),
    "ft³": ("gas", "ft³/min", "volume_flow_rate", 1 / 60),
}
# By class, the units that Home Assistant takes. It shows no entity for any other.
_UNITS = {
    "energy": ("kWh", "Wh", "MWh", "MJ", "GJ"),
    "water": ("m³", "L", "gal", "ft³", "CCF"),
    "gas": ("m³", "L", "ft³", "CCF"),
}
_SPELLINGS = {unit.lower().replace("³", digit): unit for units in _UNITS.values() for unit in units for digit in "³3"}


def _meter(device: Device) -> tuple[str | None, str, str | None, float]:
    return _METERS.get(device["unit"], (None, f"{device['unit'] or 'pulses'}/h", None, 1))


def active_level(device: Device) -> int:
    return int(device["pull"] == "down")


class Counter(SensorKind):
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("input"),
        "pull": Key(choice("up", "down", "none"), "up"),
        "debounce": Key(duration(0.001, 60), 0.01),
        "per_unit": Key(number(0.001, 1e6), 1.0),
        "unit": Key(text(16), ""),
        "device_class": Key(choice(*_UNITS), None),
    }
    shortest_period = 10.0  # each new total is a write to flash

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        unit, given_class = _SPELLINGS.get(values["unit"].lower(), values["unit"]), values["device_class"]
        if given_class and unit not in _UNITS[given_class]:
            raise InputError(place / "unit", f"must be one of {', '.join(_UNITS[given_class])} for {given_class}")
        return values | {"unit": unit}

    def hardware_of(self, device: Device) -> Hardware:
        return Hardware(f"pulse pick-up for {device.name!r}", contact_rail(device))

    def fields(self, device: Device) -> dict[str, Field]:
        usual_class, rate_unit, rate_class, _ = _meter(device)
        scale = next((scale for scale in (1, 10, 100) if scale >= device["per_unit"]), 1000)
        scale = scale if (scale / device["per_unit"]).is_integer() else 1000
        total = Field(device["unit"], scale, device["device_class"] or usual_class, measured=False, is_total=True)
        return {"state": total, "rate": Field(rate_unit, 1000, rate_class, measured=False)}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        check_pull(node, device)

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return {
            "pin": device["pin"],
            "pull": None if device["pull"] == "none" else device["pull"],
            "active": active_level(device),
            "debounce_ms": round(1000 * device["debounce"]),
            "per_thousand": round(1000 * device["per_unit"]),
            "rate_per_pulse": _meter(device)[3] / device["per_unit"],
        }

    def action(self, device: Device, words: str) -> dict[str, Any]:
        try:
            return {"total": round(1000 * number(0, 1e12)(words))}
        except ValueError:
            raise ValueError(f"{words[:40]!r} is no total; give what the meter shows, as in 1234.5") from None

    def inputs(self, device: Device) -> dict[int, tuple[str | None, int]]:
        return {device["pin"]: (device["pull"], 1 - active_level(device))}

    def samples_quickly(self, device: Device) -> bool:
        return False


KIND = Counter()
