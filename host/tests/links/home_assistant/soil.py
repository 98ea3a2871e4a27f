"""The user's own driver of every_device.toml."""

from torpor_node.device import Sensor


class Driver(Sensor):
    def measure(self):
        yield 10
        return {"moisture": 42}
