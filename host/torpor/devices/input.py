"""A contact, a motion sensor or a wall switch."""

from binascii import crc32
from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.errors import InputError, suggest
from torpor.site.model import AddressOf, Companion, Device, Field, Hardware, Kind, NodeConfig, Site
from torpor.site.schema import Key, boolean, choice, duration, pin, text

# Home Assistant's classes of binary sensor that a contact can be.
_CLASSES = ("door", "window", "garage_door", "opening", "motion", "occupancy", "moisture", "smoke", "tamper")
_ALARMS = ("moisture", "smoke", "door")
_PATIENCE_S = 2  # of someone at a wall switch
_BATTERY_CHANGE_MS = 10_000  # changes that keep coming faster are chatter


class Input(Kind):
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("input"),
        "pull": Key(choice("up", "down", "none"), "up"),
        "invert": Key(boolean, False),
        "debounce": Key(duration(0.001, 3600), 0.05),
        "device_class": Key(choice(*_CLASSES), None),
        "toggles": Key(text(), None),
        "momentary": Key(boolean, False),
    }
    is_contact = True

    def hardware_of(self, device: Device) -> Hardware:
        sensed = device["device_class"]
        if sensed in ("motion", "occupancy"):
            return Hardware(f"{sensed} sensor with a 3.3 V output", "its supply and GND")
        return Hardware(f"{sensed.replace('_', ' ')} contact" if sensed else "switch or contact", contact_rail(device))

    def fields(self, device: Device) -> dict[str, Field]:
        return {"state": Field(device_class=device["device_class"], measured=False, labels=("off", "on"))}

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        check_pull(node, device)
        _toggled(site, node, device)

    def is_alarm(self, device: Device) -> bool:
        return device["device_class"] in _ALARMS

    def companions(self, site: Site, node: NodeConfig, device: Device) -> list[Companion]:
        home, load = _toggled(site, node, device)
        if home.name == node.name:
            return []
        tag = crc32(device.name.encode()) & 0xFFFF
        sender = Companion(
            node.name,
            _sender_name(device),
            "torpor_node.apps.toggle",
            lambda address_of: {"to": address_of(home), "tag": tag},
            calls=home.name,
            purpose=f"{home.name}.{load}",
            patience=_PATIENCE_S,
        )
        receiver = Companion(
            home.name,
            f"switch {node.name}.{device.name}",
            "torpor_node.apps.toggled",
            lambda address_of: {"to": address_of(node), "tag": tag, "load": load},
        )
        return [sender, receiver]

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        home, load = _toggled(site, node, device)
        return {
            "pin": device["pin"],
            "pull": None if device["pull"] == "none" else device["pull"],
            "invert": int(device["invert"]),
            "debounce_ms": round(1000 * device["debounce"]),
            "toggles": load if home.name == node.name else _sender_name(device),
            "momentary": device["momentary"],
        } | ({} if node.mains else {"change_ms": _BATTERY_CHANGE_MS})

    def inputs(self, device: Device) -> dict[int, tuple[str | None, int]]:
        return {device["pin"]: (device["pull"], int(device["invert"]))}


def contact_rail(device: Device) -> str:
    """Where a contact's other wire goes."""
    return {"up": "GND", "down": "3.3 V", "none": "GND, and a pull resistor of its own"}[device["pull"]]


def check_pull(node: NodeConfig, device: Device) -> None:
    if device["pull"] != "none" and device["pin"] in node.board.pins.input_only:
        cause = f'{node.board.pins.label(device["pin"])} has no pull resistor; fit one, and set pull = "none"'
        raise InputError(device.place / "pull", cause)


def _sender_name(device: Device) -> str:
    return f"{device.name} presses"


def _toggled(site: Site, node: NodeConfig, device: Device) -> tuple[NodeConfig, str | None]:
    """The node and the name of its load."""
    if device["toggles"] is None:
        return node, None
    place = device.place / "toggles"
    home_name, dot, name = device["toggles"].rpartition(".")
    home = site.node(home_name, place) if dot else node
    loads = [other.name for other in home.devices.values() if other.kind.switches or other.kind.dims]
    if name not in loads:
        cause = f"{repr(home.name) if dot else 'this node'} has no relay or dimmer {name!r}"
        raise InputError(place, cause + (f"; {suggest(name, loads)}" if loads else ""))
    return home, name


KIND = Input()
