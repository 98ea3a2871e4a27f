"""One of Home Assistant's entities, before it is given its device."""

from typing import Any, NamedTuple

from torpor.site.model import Quantity

Config = dict[str, Any]

_FIELD_WORDS = {"state": "", "lux": "illuminance", "co2": "CO2"}


class Entity(NamedTuple):
    platform: str
    key: str  # parts it from the other entities of its device, and must never change
    name: str
    config: Config  # blanks are left out
    needs_node: bool = True  # whether it is unavailable while its node is silent
    current_topic: str | None = None  # says whether its value is withdrawn


def title(*words: str) -> str:
    text = " ".join(" ".join(words).replace("_", " ").replace(".", " ").split()) or "".join(words)
    return text[:1].upper() + text[1:]


def quantity_title(quantity: Quantity) -> str:
    """Its device's name and what it measures, as in "Fridge temperature"."""
    if not quantity.device:
        return title(quantity.name)
    measured = _FIELD_WORDS.get(quantity.field_name, quantity.field_name)
    is_said = quantity.device.lower().replace("-", "_").split("_")[-1] in (measured.lower(), quantity.field_name)
    return title(quantity.device, "" if is_said else measured)


def without_blanks(config: Config) -> Config:
    return {key: value for key, value in config.items() if value is not None and value != ""}
