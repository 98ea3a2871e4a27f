"""As much of a node as its thermostat and relay drivers need, so that the host can run them unchanged."""

from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any, cast

from torpor_node.clock import Clock
from torpor_node.device import Device
from torpor_node.devices import Devices
from torpor_node.node import Node
from torpor_node.task import NEVER


def _ignore(*_: object) -> None:
    pass


class SoftNode:
    """What would leave a node, by pin, radio, reading or notice, goes to a callback. Times are the caller's."""

    def __init__(
        self,
        now: int,
        drive: Callable[[int, int], None] = _ignore,
        call: Callable[[int, int, bytes, Callable[[bool], None]], None] = _ignore,
        add_reading: Callable[[int, int, int, bool], None] = _ignore,
        problem: Callable[[str, str], None] = _ignore,
        log: Callable[[str], None] = _ignore,
    ) -> None:
        self.clock = Clock(0)
        self.clock.now = now
        self.board = SimpleNamespace(pins=SimpleNamespace(drive=drive))
        peers = SimpleNamespace(call=call, challenges={})
        self.net = SimpleNamespace(load_peers=lambda: peers)
        self.notices = SimpleNamespace(problem=problem, log=log)
        self.conversation = SimpleNamespace(price=(0, 0))
        self.add_reading = add_reading
        self.devices = Devices(cast(Node, self))

    def now(self) -> int:
        return self.clock.now

    def import_driver(self, module: str) -> type[Device]:
        return cast(type[Device], import_module(module).Driver)

    def build(self, specs: list[dict[str, Any]]) -> None:
        self.devices.build([{"channels": {}} | spec for spec in specs], {})

    def build_thermostat(self, spec: dict[str, Any], relays: list[str]) -> None:
        """A relay's pin is its place in the list."""
        module = "torpor_node.drivers.relay"
        specs = [{"name": name, "module": module, "pin": pin, "active_low": False} for pin, name in enumerate(relays)]
        self.build([*specs, spec | {"module": "torpor_node.apps.thermostat"}])
        self.devices.configure(self.now(), {name: {"override_ms": 0} for name in relays})

    def set_price(self, now: int, thousandths: int, lapses_at: int) -> None:
        self.conversation.price = (thousandths, lapses_at)
        self.devices.on_price(now)

    @property
    def due(self) -> int:
        return min((device.due for device in self.devices.all), default=NEVER)

    def run(self, now: int) -> None:
        self.clock.now = now
        while self.due <= now:
            for device in self.devices.all:
                if device.due <= now:
                    device.due = NEVER
                    device.run(now)
