"""Bosch BME280."""

from torpor.devices import HUMIDITY, TEMPERATURE, I2cSensorKind
from torpor.site.model import Device, Field, Hardware


class Bme280(I2cSensorKind):
    hardware = Hardware("BME280 temperature, humidity and pressure sensor")
    address = 0x76
    sample_mc = 0.004

    def fields(self, device: Device) -> dict[str, Field]:
        pressure = Field("hPa", 100, "atmospheric_pressure")
        return {"temperature": TEMPERATURE, "humidity": HUMIDITY, "pressure": pressure}


KIND = Bme280()
