"""The commented site file that `torpor init` writes."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

Position = tuple[float, float, float]

_HEAD = """\
# A torpor site. Every key is described in docs/site-file.md. A running controller takes up edits.
format = 1

[site]
name = {name}
timezone = {zone}  # for weekly schedules and tariffs

# What holds for every node that does not say otherwise.
[defaults]
board = "esp32c3"  # or esp32, esp32s3, pico, pico_w
sample_period = "1m"
battery_mah = 2500
battery_days = 365  # how long a battery must last; nodes report as often as that allows
max_staleness = "10m"  # the longest gap between reports; this outranks the battery
# board_overhead_ua = 220  # what your board draws asleep beyond the bare chip: measure it

# To show the site in Home Assistant, name its broker here or with `torpor run --mqtt URL`.
# [mqtt]
# url = "mqtt://homeassistant.local"
# username = "torpor"  # the password comes from TORPOR_MQTT_PASSWORD, or from password_file

# The controller never reads this table: it learns the links from frames.
[emulation]
range = {range:g}  # metres at which a link delivers 90 % at full power
"""
_GATEWAY = "gateway = true  # on USB; the others reach the host through it"
_SENSOR = 'devices.climate = { driver = "sht4x", report = ["temperature"] }'
_ONE_BOARD_SENSOR = 'devices.climate = { driver = "sht4x" }  # on a C3, SDA is GPIO6 and SCL is GPIO7'


def quoted(text: str) -> str:
    """A TOML string in which control codes are spelt out."""
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in text) + '"'


def local_zone() -> str:
    _, found, zone = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")
    return zone if found else "UTC"


def site_text(
    name: str,
    nodes: Mapping[str, Position | None],
    gateways: Collection[str],
    mains: Collection[str],
    range_m: float,
    links_file: str | None,
) -> str:
    lines = [_HEAD.format(name=quoted(name), zone=quoted(local_zone()), range=range_m).rstrip()]
    if links_file:
        lines.append(f"links = {quoted(links_file)}  # measured links, used instead of distances")
    for node, position in nodes.items():
        lines += ["", f"[nodes.{node if re.fullmatch('[A-Za-z0-9_-]+', node) else quoted(node)}]"]
        if position:
            lines.append(f"position = {list(position if position[2] else position[:2])}")
        if node in gateways:
            lines.append(_GATEWAY)
        if node in gateways or node in mains:
            lines.append('power = "mains"')
        lines.append(_SENSOR if len(nodes) > 1 else _ONE_BOARD_SENSOR)
    return "\n".join(lines) + "\n"
