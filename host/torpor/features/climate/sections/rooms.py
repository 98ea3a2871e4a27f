"""[rooms]: the emulator's rooms. Each table in it is a room, and its plain keys hold for all of them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from torpor.errors import InputError
from torpor.features.climate.devices.thermostat import SWITCHES, is_hosted, outdoor_of, relays_of, thermostats_of
from torpor.site.model import Device, NodeConfig, Site
from torpor.site.schema import Key, Place, as_table, check_name, fold_keys, list_of, number, read_keys, text

Part = tuple[str, str]  # a node's id, and a device's name

_DEGREES = number(-90, 60)
_USUAL_OUTDOOR = {"cool": 32.0, "heat": 10.0}


@dataclass(frozen=True)
class Room:
    """Rates are in degrees a minute."""

    name: str
    sensors: tuple[Part, ...]
    switches: dict[Part, str]  # the mode of each relay
    thermostat: Device | None  # whose band is the measure of comfort
    outdoor_sensors: tuple[Part, ...]
    outdoor: float | Path
    start: float | None
    min: float | None  # with `max`, another measure of comfort
    max: float | None
    decay: float
    gain: float
    cooling: float
    heating: float
    sources_per_hour: float
    source_rise: float


def _outdoor(value: Any) -> float | str:
    is_file = isinstance(value, str) and any(letter.isalpha() for letter in value)
    return text(4096)(value) if is_file else _DEGREES(value)


_SHARED_KEYS = {
    "outdoor": Key(_outdoor, None),
    "start": Key(_DEGREES, None),
    "min": Key(_DEGREES, None),
    "max": Key(_DEGREES, None),
    "decay": Key(number(1e-5, 1), 0.02),
    "gain": Key(number(-5, 5), 0.0),
    "cooling": Key(number(0, 100), 0.5),
    "heating": Key(number(0, 100), 0.5),
    "sources_per_hour": Key(number(0, 600), 0.0),
    "source_rise": Key(number(-10, 10), 0.5),
}
_KEYS = _SHARED_KEYS | {"sensors": Key(list_of(text(), 1))} | dict.fromkeys(SWITCHES.values(), Key(text(), None))


def parse(raw: Any, place: Place, site: Site) -> list[Room]:
    """The sensors of a thermostat that are in no room share one of their own."""
    tables = {name: value for name, value in as_table(raw, place).items() if isinstance(value, dict)}
    shared = fold_keys({key: value for key, value in raw.items() if key not in tables}, place)
    usual = _checked(read_keys(shared, _SHARED_KEYS, place), place, site)
    served = {(node.id, device.name): _sensors(site, node, device) for node, device in _thermostats(site)}
    readers: dict[Part, list[tuple[NodeConfig, Device]]] = {}
    for node, device in _thermostats(site):
        for part in served[node.id, device.name]:
            readers.setdefault(part, []).append((node, device))
    rooms, taken = [], set[Part]()

    def add(name: str, sensors: list[Part], switches: dict[Part, str], values: dict[str, Any]) -> None:
        thermostats = [each for part in sensors for each in readers.get(part, ())]
        rooms.append(_room(site, name, sensors, thermostats, switches, values))
        taken.update(sensors)

    for name, table in tables.items():
        here = place / check_name(name, place / name)
        values = _checked(read_keys(shared | fold_keys(table, here), _KEYS, here), here, site)
        sensors = [_sensor(site, given, here / "sensors", taken) for given in values["sensors"]]
        switches = {_relay(site, values[key], here / key): mode for mode, key in SWITCHES.items() if values[key]}
        add(name, sensors, switches, values)
    for node, device in _thermostats(site):
        if homeless := [part for part in served[node.id, device.name] if part not in taken]:
            add(f"{node.name}.{device.name}", homeless, {}, usual)
    return rooms


def _checked(values: dict[str, Any], place: Place, site: Site) -> dict[str, Any]:
    if values["min"] is not None and values["max"] is not None and values["min"] >= values["max"]:
        raise InputError(place / "min", f"{values['min']:g} must lie below max, {values['max']:g}")
    if isinstance(values["outdoor"], str):
        path = site.folder / values["outdoor"]
        if not os.path.isfile(path):
            raise InputError(place / "outdoor", f"is neither a temperature nor a file: {values['outdoor'][:200]!r}")
        return values | {"outdoor": path}
    return values


def _thermostats(site: Site) -> list[tuple[NodeConfig, Device]]:
    return [(node, device) for node, device in thermostats_of(site.nodes.values()) if not is_hosted(device)]


def _sensors(site: Site, node: NodeConfig, device: Device) -> list[Part]:
    return [(home.id, sensor.name) for home, sensor in device.kind.goes_by(site, node, device)]


def _sensor(site: Site, reference: str, place: Place, taken: set[Part]) -> Part:
    node, device = site.device(reference, place)
    if not device.kind.measures(device, "temperature"):
        raise InputError(place, f"{reference!r} measures no temperature")
    if (node.id, device.name) in taken:
        raise InputError(place, f"{reference!r} is in another room already")
    return node.id, device.name


def _relay(site: Site, reference: str, place: Place) -> Part:
    node, device = site.device(reference, place)
    if not device.kind.switches:
        raise InputError(place, f"{reference!r} is a {device.driver}, not a relay")
    return node.id, device.name


def _room(
    site: Site,
    name: str,
    sensors: list[Part],
    thermostats: list[tuple[NodeConfig, Device]],
    given: dict[Part, str],
    values: dict[str, Any],
) -> Room:
    switches: dict[Part, str] = {}
    for node, device in thermostats:
        for mode, relay in relays_of(device).items():
            part = (node.id, relay)
            # A relay that serves both modes does what the site file's mode says.
            if part not in switches or mode == device["mode"]:
                switches[part] = mode
    thermostat = thermostats[0][1] if thermostats else None
    outside = [(found[0].id, found[1].name) for each in thermostats if (found := outdoor_of(site, *each))]
    shared = {key: values[key] for key in _SHARED_KEYS}
    room = Room(name, tuple(sensors), switches | given, thermostat, tuple(outside), **shared)
    if values["outdoor"] is None:
        season = thermostat["mode"] if thermostat else None
        usual = season if season in _USUAL_OUTDOOR else next(iter(room.switches.values()), "cool")
        return replace(room, outdoor=_USUAL_OUTDOOR[usual])
    return room
