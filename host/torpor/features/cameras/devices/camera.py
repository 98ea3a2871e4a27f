"""A camera on a pan-tilt mount, with the sites that it watches."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from torpor.devices._loads import WEEK
from torpor.durations import format_duration
from torpor.errors import InputError, suggest
from torpor.features.cameras.devices._axes import MOUNT_KEYS, AxisConfig, axis_keys, degrees, mount_spec, thousandths
from torpor.site.model import AddressOf, Control, Device, Field, Hardware, Kind, NodeConfig, Site
from torpor.site.schema import (
    Key,
    Place,
    as_table,
    check_name,
    duration,
    list_of,
    number,
    pin,
    read_keys,
    text,
    unchecked,
)
from torpor_node.apps.motion import FRAME_MS, frames_to_cover

AXES = ("pan", "tilt")
MAX_SITES = 24
MAX_SHARING = 8  # cameras in one scene
_STATES = ("moving", "elsewhere")
_MODES = ("patrol", "stop")
_LONGEST_TURN_SLOTS = 100


def _weight(value: Any) -> float:
    weight: float = number(0, 1000)(value)
    if 0 < weight < 0.01:
        raise ValueError(f"must be 0, or from 0.01 to 1000, not {weight:g}")
    return weight


def _weights(value: Any) -> dict[str, float]:
    """From "door=5, yard=1"."""
    given = text(1000)(value).strip()
    entry = r"\s*(.+?)\s*=\s*([^,=]+?)\s*(?:,|$)"
    weights = {}
    while given.lower() not in ("", "none"):
        if not (found := re.match(entry, given)):
            raise ValueError('must have the form "SITE=WEIGHT, SITE=WEIGHT", or be none')
        weights[found[1]], given = _weight(found[2]), given[found.end() :]
    return weights


_SITE_KEYS = {
    "pan": Key(degrees),
    "tilt": Key(degrees),
    "weight": Key(_weight, 1.0),
    "fixed_weight": Key(_weight, 0.0),
    "raised_by": Key(list_of(text(), most=16), ()),
    "raised_weight": Key(_weight, None),
    "raised_for": Key(duration(10, 86400), 300.0),
}


@dataclass(frozen=True)
class Spot:
    """A site as one camera sees it."""

    pan: float
    tilt: float
    weight: float
    fixed_weight: float
    raised_by: tuple[str, ...]
    raised_weight: float
    raised_for: float

    @property
    def angles(self) -> list[int]:
        return [thousandths(self.pan), thousandths(self.tilt)]


def cameras_of(nodes: Iterable[NodeConfig]) -> Iterator[tuple[NodeConfig, Device]]:
    return ((node, device) for node in nodes for device in node.devices.values() if device.kind is KIND)


def axes_of(device: Device) -> list[AxisConfig]:
    return [AxisConfig.of(device.values, f"{axis}_") for axis in AXES]


def turn_slots(device: Device, distances: Iterable[int]) -> int:
    """The slots that it needs to travel so far on each axis, in thousandths of a degree, and to settle."""
    pairs = zip(axes_of(device), distances, strict=True)
    frames = max(1, *(frames_to_cover(axis.spec, distance) for axis, distance in pairs))
    ms = (frames + 1) * FRAME_MS + thousandths(device["settle"])  # the last pulse takes a frame too
    return -(-ms // thousandths(device["slot"]))


class Camera(Kind):
    hardware = Hardware("camera on a pan and tilt mount", "5 V and GND")
    keys: ClassVar[Mapping[str, Key]] = {
        **axis_keys("pan_"),
        **axis_keys("tilt_"),
        **MOUNT_KEYS,
        "trigger_pin": pin("output", None),
        "slot": Key(duration(0.2, 3600), 2.0),
        "scene": Key(text(64), None),
        "sites": Key(unchecked, {}),
        "weights": Key(_weights, {}, live=True),
        "override": Key(duration(0, WEEK), 3600.0, live=True),
    }
    needs_mains = True

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        tables = as_table(values["sites"], place / "sites")
        if len(tables) > MAX_SITES:
            raise InputError(place / "sites", f"a camera has at most {MAX_SITES} sites")
        for name in values["weights"]:
            if name not in tables:
                raise InputError(place / "weights", f"no site is called {name!r}; {suggest(name, tables)}")
        spots = {
            name: _read_spot(name, table, values["weights"].get(name), place / "sites" / name)
            for name, table in tables.items()
        }
        return values | {"sites": spots}

    def module(self, device: Device) -> str:
        return "torpor_node.apps.camera"

    def fields(self, device: Device) -> dict[str, Field]:
        return {
            "state": Field(measured=False, labels=(*_STATES, *device["sites"])),
            "mode": Field(measured=False, labels=(*_MODES, *device["sites"])),
        } | dict.fromkeys(AXES, Field("°", 100, measured=False))

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        for key, axis in zip(AXES, axes_of(device), strict=True):
            axis.check(device.place / f"{key}_limits")
            for name, spot in device["sites"].items():
                if cause := axis.beyond_reach(getattr(spot, key)):
                    raise InputError(device.place / "sites" / name / key, cause)
        widths = [thousandths(axis.limits[1] - axis.limits[0]) for axis in axes_of(device)]
        if turn_slots(device, widths) > _LONGEST_TURN_SLOTS:
            cause = f"is too short for this mount, whose longest turn would take over {_LONGEST_TURN_SLOTS} slots"
            raise InputError(device.place / "slot", cause)
        for name, spot in device["sites"].items():
            for reference in spot.raised_by:
                _check_event(site, node, reference, device.place / "sites" / name / "raised_by")
        if device["scene"] is not None:
            _check_scene(site, device)

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        return mount_spec(device.values, axes_of(device)) | {"trigger_pin": device["trigger_pin"]}

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        """The controller adds the patrol's "stops"."""
        sites = [spot.angles for spot in device["sites"].values()]
        return {
            "sites": sites,
            "home": sites[0] if sites else [thousandths(sum(axis.limits) / 2) for axis in axes_of(device)],
            "slot_ms": thousandths(device["slot"]),
            "override_ms": thousandths(device["override"]),
        }

    def action(self, device: Device, words: str) -> dict[str, Any]:
        sites = device["sites"]
        name = words if words in sites else {name.casefold(): name for name in sites}.get(words.casefold())
        if name is not None:
            return {"to": sites[name].angles}
        match words.lower().split():
            case ["patrol"]:
                return {"patrol": True}
            case ["stop"]:
                return {"by": [0, 0]}
            case ["jog", pan, tilt]:
                return {"by": [thousandths(degrees(pan)), thousandths(degrees(tilt))]}
            case ["jog", *_]:
                raise ValueError("jog takes degrees of pan and of tilt, as in jog 5 -2")
        raise ValueError(f"{words[:64]!r} is no site or action; {suggest(words, [*sites, *_MODES, 'jog'])}")

    def controls(self, site: Site, device: Device) -> list[Control]:
        return [Control("select", field="mode", options=(*_MODES, *device["sites"]))]


def _read_spot(name: str, table: Any, weight: float | None, place: Place) -> Spot:
    # Home Assistant reads "None" as no state at all.
    if check_name(name, place).lower() in (*_STATES, *_MODES, "jog", "none"):
        raise InputError(place, "this word is one of a camera's states or actions; choose another name")
    values = read_keys(table, _SITE_KEYS, place)
    if weight is not None:
        values["weight"] = weight
    if values["raised_weight"] is None:
        values["raised_weight"] = 20 * values["weight"] or 20.0
    return Spot(**values)


def _check_event(site: Site, node: NodeConfig, reference: str, place: Place) -> None:
    _, device = site.device(reference, place, node)
    if not device.kind.is_contact:
        raise InputError(place, f"{reference!r} is a {device.driver}, not an input")
    if device["report"] == ():
        raise InputError(place, f"{reference!r} must report its state")


def _check_scene(site: Site, device: Device) -> None:
    sharing = [(node, other) for node, other in cameras_of(site.nodes.values()) if other["scene"] == device["scene"]]
    if len(sharing) > MAX_SHARING:
        raise InputError(device.place / "scene", f"at most {MAX_SHARING} cameras share a scene")
    node, first = sharing[0]
    if first["slot"] != device["slot"]:
        cause = f"must be {format_duration(first['slot'])}, as for {node.name}.{first.name} in the same scene"
        raise InputError(device.place / "slot", cause)


KIND = Camera()
