"""A PWM dimmer."""

from collections.abc import Mapping
from typing import Any, ClassVar

from torpor.devices._loads import LOAD_KEYS, LoadKind
from torpor.site.model import Control, Device, Field, Hardware, NodeConfig, Site
from torpor.site.schema import Key, duration, integer, number, pin

_WORDS = {"on": 100, "off": 0}
_FADE = duration(0, 3600)


class Dimmer(LoadKind):
    hardware = Hardware("lamp driver with a 3.3 V PWM input", "GND")
    keys: ClassVar[Mapping[str, Key]] = {
        "pin": pin("pwm"),
        "frequency": Key(integer(100, 40_000), 1000),
        "fade": Key(_FADE, 0.5, live=True),
        **LOAD_KEYS,
    }
    dims = True
    state = Field("%", measured=False)

    def level(self, word: str) -> int:
        try:
            percent = _WORDS[word] if word in _WORDS else number(0, 100)(word.removesuffix("%"))
        except ValueError:
            raise ValueError(f"{word[:40]!r} is no action; use 0% to 100%, off, 40% 3m, on fade 5s or auto") from None
        return max(round(percent), int(percent > 0))

    def action(self, device: Device, words: str) -> dict[str, Any]:
        """Any of a load's may end in "fade SPAN"."""
        order, fades, span = words.lower().partition("fade")
        return super().action(device, order) | ({"fade": round(1000 * _FADE(span.strip()))} if fades else {})

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        return super().settings(site, node, device) | {"fade_ms": round(1000 * device["fade"])}

    def controls(self, site: Site, device: Device) -> list[Control]:
        return [Control("dimmer", field="state", unit="%")]


KIND = Dimmer()
