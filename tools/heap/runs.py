"""A plain node and the two that need the most memory, each kept busy for a span of virtual time."""

import math
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heap.tether import Tether
from torpor.emulate.emulation import Emulation
from torpor.emulate.parts.input import pulse
from torpor.emulate.unit import Unit
from torpor.site import memory
from torpor.site.load import load_site
from torpor.store.folder import StateFolder

NODE = "tethered"
CHILDREN = 50
NODE_GAP_S, CHILD_GAP_S = 10, 60
NOISE_BYTES = 400  # of growth: a reading or a page that happens to be under way
_JOIN_S = 300
_WEIGHINGS = 20

_HEAD = f"""
[defaults]
board = "esp32s3"
max_staleness = {CHILD_GAP_S}
sample_period = "15m"
[emulation]
start = 2026-07-06T08:00:00
"""
PLAIN = f"""{_HEAD}
[nodes.gateway]
gateway = true
position = [0, 0]
max_staleness = "10m"
[nodes.far]
position = [9, 0]
max_staleness = "10m"
devices.climate = {{ driver = "sht4x", sample_period = "4m" }}
[nodes.{NODE}]
power = "mains"
position = [5, 0]
max_staleness = {NODE_GAP_S}
[nodes.{NODE}.devices]
climate = {{ driver = "sht4x", sample_period = "4m" }}
"""
THERMOSTAT = f"""{PLAIN}
heater = {{ driver = "relay", pin = 11 }}
room = {{ driver = "thermostat", sensors = ["climate"], heater = "heater" }}
"""
ZONE = f"""{PLAIN}
button = {{ driver = "input", pin = 5, momentary = true, toggles = "cellar.lamp" }}
meter = {{ driver = "counter", pin = 6, per_unit = 1000, unit = "kWh" }}
tank = {{ driver = "adc", pin = 2, unit = "%", points = [[400, 0], [2400, 100]] }}
valve = {{ driver = "relay", pin = 4 }}
zone = {{ driver = "thermostat", sensors = ["far.climate"], heater = "valve", plant = "cellar.boiler" }}
[nodes.cellar]
power = "mains"
position = [3, 3]
devices.lamp = {{ driver = "relay", pin = 4 }}
devices.boiler = {{ driver = "relay", pin = 5 }}
"""
_CAMERA_SITES = "\n".join(f"sites.s{n} = {{ pan = {70 + 4 * n}, tilt = {80 + n % 3} }}" for n in range(8))
FULLEST = f"""{PLAIN}
air = {{ driver = "bme280" }}
co2 = {{ driver = "scd4x" }}
light = {{ driver = "bh1750" }}
probe = {{ driver = "ds18b20", pin = 4 }}
cell = {{ driver = "battery", pin = 5 }}
door = {{ driver = "input", pin = 6 }}
wall = {{ driver = "input", pin = 7, toggles = "lamp" }}
lamp = {{ driver = "dimmer", pin = 10 }}
fan = {{ driver = "relay", pin = 11 }}
pump = {{ driver = "relay", pin = 12 }}
cooler = {{ driver = "relay", pin = 13 }}
heater = {{ driver = "relay", pin = 14 }}
vent = {{ driver = "servo", pin = 15, start = 90 }}
room = {{ driver = "thermostat", sensors = ["climate", "far.climate"], cooler = "cooler", heater = "heater" }}
[nodes.{NODE}.devices.camera]
driver = "camera"
pan_pin = 16
tilt_pin = 17
trigger_pin = 18
slot = "2m"
{_CAMERA_SITES}
"""

GATEWAY = f"""{_HEAD}
[nodes.{NODE}]
gateway = true
position = [0, 0]
""" + "".join(
    f"""[nodes.child{n}]
position = [{8 * math.cos(n):.2f}, {8 * math.sin(n):.2f}]
devices.climate = {{ driver = "sht4x", sample_period = {CHILD_GAP_S} }}
"""
    for n in range(CHILDREN)
)


@dataclass(frozen=True)
class Run:
    """Sizes are a chip's bytes."""

    weighings: list[int]  # evenly spread over the span
    frames_sent: int
    children: int
    problems: list[str]
    estimate: float  # of `most`, with the updater
    needed_kib: float

    @property
    def most(self) -> int:
        return max(self.weighings)

    @property
    def growth(self) -> int:
        """From the second quarter to the last. The least of each leaves out what was only passing through."""
        quarter = len(self.weighings) // 4
        return min(self.weighings[-quarter:]) - min(self.weighings[quarter : 2 * quarter])


def run(site_text: str, seconds: float, updater: bool = False, share: float = 1, **files: str) -> Run:
    """In this share of the heap that torpor estimates for it, or raises Died. `files` are modules for the site."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(site_text)
        for module, source in files.items():
            (folder / f"{module}.py").write_text(source)
        site = load_site(folder)
        chip_heap = round(share * memory.heap_bytes(site, site.nodes[NODE]))
        with closing(Emulation(site, StateFolder.of(site, emulated=True))) as emulation:
            unit = emulation.world.unit(NODE)
            with closing(Tether(unit, folder / "flash", chip_heap, updater)) as tether:
                start = emulation.world.start_firmware
                stand_in: Any = tether
                emulation.world.start_firmware = lambda each: stand_in if each is unit else start(each)
                return _exercise(emulation, unit, tether, seconds)


def _exercise(emulation: Emulation, unit: Unit, tether: Tether, seconds: float) -> Run:
    emulation.run(_JOIN_S)
    before = unit.ledger.frames_sent
    for turn in range(_WEIGHINGS):
        _disturb(emulation, unit, turn)
        emulation.run(seconds / _WEIGHINGS)
        tether.wants_weighing = True
    emulation.run(2 * CHILD_GAP_S)
    assert emulation.controller
    nodes = emulation.controller.nodes.values()
    problems = [f"{node.name}: {each.what}" for node in nodes for each in node.problems.values()]
    problems += [f"{node.name} is out of touch" for node in nodes if not node.online or node.pending]
    children = sum(node.parent == unit.address for node in nodes)
    estimates = [each(emulation.world.site, unit.config) for each in (memory.used_bytes, memory.needed_kib)]
    return Run(tether.weighings, unit.ledger.frames_sent - before, children, problems, *estimates)


def _disturb(emulation: Emulation, unit: Unit, turn: int) -> None:
    """Settings, actions and events, so that their paths are run again and again too."""
    if unit.config.gateway:
        for child in range(turn % 5, CHILDREN, 5):
            emulation.command(f"child{child}", {"label": f"turn {turn:02}"})
    elif "fan" in unit.config.devices:
        emulation.command(NODE, {"room.target": str(20 + turn % 4), "fan": "on 1m", "vent": str(80 + turn % 20)})
        for name in ("door", "wall"):
            pulse(unit, name, 500)
