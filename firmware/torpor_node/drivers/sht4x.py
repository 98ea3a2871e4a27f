"""Sensirion SHT40, SHT41 and SHT45: temperature and humidity over I2C."""

from torpor_node.device import Sensor
from torpor_node.drivers.sensirion import read_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_MEASURE = b"\xfd"


class Driver(Sensor):
    def measure(self) -> "Generator[int, None, dict[str, float]]":
        bus = self.pins.i2c(self.spec["sda"], self.spec["scl"])
        bus.writeto(self.spec["address"], _MEASURE)
        yield 10
        temperature, humidity = read_words(bus, self.spec["address"], 2)
        return {
            "temperature": -45 + 175 * temperature / 65535,
            "humidity": max(0, min(100, -6 + 125 * humidity / 65535)),
        }
