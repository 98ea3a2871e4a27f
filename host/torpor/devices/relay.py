"""A relay."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices import ON_OFF
from torpor.devices._loads import LOAD_KEYS, WEEK, LoadKind
from torpor.durations import format_duration
from torpor.errors import InputError
from torpor.site.model import Control, Device, Hardware, NodeConfig, Site
from torpor.site.schema import Key, boolean, duration, pin

LIMITS = ("min_on", "min_off", "max_run")


class Relay(LoadKind):
    hardware = Hardware("relay module with a 3.3 V input", "its supply and GND")
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("output"),
        "active_low": Key(boolean, False),
        "min_on": Key(duration(), 0.0, live=True),
        "min_off": Key(duration(), 0.0, live=True),
        "max_run": Key(duration(0, WEEK), 0.0, live=True),
        **LOAD_KEYS,
    }
    switches = True
    state = ON_OFF

    def level(self, word: str) -> int:
        try:
            return 100 * boolean(word)
        except ValueError:
            raise ValueError(f"{word[:40]!r} is no action; use on, off, on 3m or auto") from None

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        if 0 < device["max_run"] < device["min_on"]:
            raise InputError(device.place / "max_run", "is shorter than min_on")

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        limits = [round(1000 * device[name]) for name in LIMITS]
        return super().settings(site, node, device) | {"limits_ms": limits}

    def action(self, device: Device, words: str) -> dict[str, Any]:
        action = super().action(device, words)
        if "level" in action and action.get("ms", 1000 * WEEK) < 1000 * device["min_on"]:
            raise ValueError(f"that is shorter than its min_on of {format_duration(device['min_on'])}")
        return action

    def controls(self, site: Site, device: Device) -> list[Control]:
        return [Control("switch", field="state")]


KIND = Relay()
