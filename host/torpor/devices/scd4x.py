"""Sensirion SCD40 and SCD41."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices import HUMIDITY, TEMPERATURE, I2cSensorKind
from torpor.errors import InputError
from torpor.site.model import Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, boolean, number

_SHOT_S = 5
_PERIODIC_S = 30
_CONTINUOUS_HEATING = 4  # °C, the chip's own default
_CALIBRATION_HOURS = (44, 156)  # its first and later period of self-calibration
_COUNTED_SHOT_S = 300  # for which it counts each single shot


class Scd4x(I2cSensorKind):
    keys: ClassVar[Mapping[str, Key]] = {
        "single_shot": Key(boolean, True),
        "self_heating": Key(number(0, 20), None, live=True),
    }
    address = 0x62
    shortest_period = 30.0
    sample_mc = 74.0  # the datasheet's 243 mJ at 3.3 V
    idle_ma = 0.15

    def hardware_of(self, device: Device) -> Hardware:
        return Hardware(f"{'SCD41' if device['single_shot'] else 'SCD40'} CO₂ sensor")

    def fields(self, device: Device) -> dict[str, Field]:
        return {"co2": Field("ppm", 1, "carbon_dioxide"), "temperature": TEMPERATURE, "humidity": HUMIDITY}

    def usual_heating(self, node: NodeConfig, device: Device) -> float:
        """In °C, taken to follow the share of the time for which it measures."""
        return _CONTINUOUS_HEATING * _SHOT_S / (self.period(node, device) if device["single_shot"] else _PERIODIC_S)

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        """With the words for the chip's registers. Its periods are multiples of 4 h, and 0 would calibrate at once."""
        settings = super().settings(site, node, device)
        heating = settings.pop("self_heating")
        offset = round((self.usual_heating(node, device) if heating is None else heating) * 65535 / 175)
        scale = _COUNTED_SHOT_S / self.period(node, device)
        hours = [4 * max(1, round(each * scale / 4)) for each in _CALIBRATION_HOURS if device["single_shot"]]
        return settings | {"tuning": [offset, *hours]}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        if not device["single_shot"] and not node.mains:
            cause = 'without single shots it draws 3 mA, so its node needs power = "mains"'
            raise InputError(device.place / "single_shot", cause)


KIND = Scd4x()
