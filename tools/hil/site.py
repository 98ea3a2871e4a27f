"""The site that a bench runs."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from hil.bench import Wiring

DRIVER = "mischief.py"
TARGET_C = 21
PAN_SPEED = 60  # degrees a second
# By pan. A head that has forgotten its place goes to the first, and the last has the widest pulse.
STOPS = {"shelf": 165, "door": 150, "desk": 140, "window": 180}


@dataclass(frozen=True)
class Pace:
    """How long things take, in seconds, and how often they are tried."""

    sample_s: float
    gap_s: float  # between a sleeping node's reports
    stale_s: float
    least_s: float  # a heater's minimum ON and OFF
    churn_s: float
    timer_s: float
    settle_s: float
    tilt_sweep: float  # degrees between stops
    sleeps: int
    brown_outs: int
    detaches: int
    sensor_faults: int
    late_s: float  # how late a node may be on a busy computer
    patience_s: float


# As in a building. 90 degrees of tilt take 1.5 s.
FULL = Pace(
    sample_s=5, gap_s=600, stale_s=600, least_s=300, churn_s=6 * 3600, timer_s=180, settle_s=0.5, tilt_sweep=90,
    sleeps=100, brown_outs=60, detaches=200, sensor_faults=3, late_s=0, patience_s=3600,
)  # fmt: skip
BRIEF = Pace(
    sample_s=1, gap_s=10, stale_s=10, least_s=1, churn_s=4, timer_s=2, settle_s=0.2, tilt_sweep=5,
    sleeps=1, brown_outs=1, detaches=5, sensor_faults=1, late_s=5, patience_s=240,
)  # fmt: skip
SLOW_CHIP = replace(BRIEF, patience_s=3600)  # an emulated chip's second takes up to a minute


def write_site(folder: Path, nodes: Iterable[Wiring], pace: Pace, **tables: dict[str, Any]) -> None:
    site = {
        "format": 1,
        "site": {"name": "torpor-bench"},
        "nodes": {node.name: _node(node, pace) | {"position": [at, 0]} for at, node in enumerate(nodes)},
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text(tomlkit.dumps(site | tables), encoding="utf-8")
    shutil.copy(Path(__file__).with_name(DRIVER), folder)


def change_firmware(folder: Path) -> None:
    """Every node has this driver, so each has a new version to be sent."""
    with (folder / DRIVER).open("a", encoding="utf-8") as driver:
        driver.write("EDITED = True\n")


def _node(node: Wiring, pace: Pace) -> dict[str, Any]:
    pins, parts = node.pins, node.parts
    devices: dict[str, dict[str, Any]] = {"mischief": {"driver": "custom", "file": DRIVER, "fields": {"boot": {}}}}
    if node.sht4x:
        devices["climate"] = {"driver": "sht4x"}
    if "held_output" in parts:
        devices["mischief"]["pins"] = {"held": {"output": pins["held"]}}
    for relay in sorted(parts & {"relay", "low_relay"}):
        devices[relay] = {"driver": "relay", "pin": pins[relay], "active_low": relay == "low_relay"}
    if "thermostat" in parts:
        devices |= _thermostat(pins, pace)
    if "camera" in parts:
        devices["camera"] = _camera(pins, pace)
    keys = {key: getattr(node, key) for key in ("board", "link", "gateway", "power")}
    return keys | {"sample_period": pace.gap_s, "max_staleness": pace.gap_s, "devices": devices}


def _thermostat(pins: dict[str, int], pace: Pace) -> dict[str, dict[str, Any]]:
    times = {"min_on": pace.least_s, "min_off": pace.least_s, "stale": pace.stale_s}
    rule = {"mode": "off", "target": TARGET_C, "eta": 0}
    return {
        "thermometer": {"driver": "ds18b20", "pin": pins["thermometer"], "sample_period": pace.sample_s},
        "heater": {"driver": "relay", "pin": pins["heater"]},
        "room": {"driver": "thermostat", "sensors": ["thermometer"], "heater": "heater"} | rule | times,
    }


def _camera(pins: dict[str, int], pace: Pace) -> dict[str, Any]:
    sites = {
        name: {"pan": pan, "tilt": 45 + index % 2 * pace.tilt_sweep} for index, (name, pan) in enumerate(STOPS.items())
    }
    wiring = {f"{role}_pin": pins[role] for role in ("pan", "tilt", "trigger")}
    timing = {"pan_speed": PAN_SPEED, "settle": pace.settle_s, "slot": 2 * pace.settle_s}
    return {"driver": "camera", "sites": sites} | wiring | timing
