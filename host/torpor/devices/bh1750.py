"""Rohm BH1750."""

from typing import Any

from torpor.devices import I2cSensorKind
from torpor.site.model import Device, Field, Hardware
from torpor.site.schema import duration


class Bh1750(I2cSensorKind):
    hardware = Hardware("BH1750 light sensor")
    address = 0x23
    watches = True
    sample_mc = 0.02

    def fields(self, device: Device) -> dict[str, Field]:
        return {"lux": Field("lx", 10, "illuminance")}

    def action(self, device: Device, words: str) -> dict[str, Any]:
        first, _, span = words.lower().partition(" ")
        if first != "watch" or not span:
            raise ValueError(f"{words[:40]!r} is no action; use one such as watch 5m")
        return {"watch_ms": round(1000 * duration(0, 3600)(span))}


KIND = Bh1750()
