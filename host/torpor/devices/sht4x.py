"""Sensirion SHT4x."""

from torpor.devices import HUMIDITY, TEMPERATURE, I2cSensorKind
from torpor.site.model import Device, Field, Hardware


class Sht4x(I2cSensorKind):
    hardware = Hardware("SHT40 temperature and humidity sensor")
    address = 0x44
    sample_mc = 0.003

    def fields(self, device: Device) -> dict[str, Field]:
        return {"temperature": TEMPERATURE, "humidity": HUMIDITY}


KIND = Sht4x()
