"""The half of check_home_assistant.py that runs beside Home Assistant. Reads {topic: payload} on standard input."""

import asyncio
import json
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from homeassistant.components.climate import HVACAction
from homeassistant.components.mqtt.discovery import TOPIC_MATCHER
from homeassistant.core import HomeAssistant

Config = dict[str, Any]


def shown(config: Config, retained: dict[str, str], topic_key: str, template_key: str = "") -> str | None:
    """What Home Assistant makes of a topic's payload; None if nothing is there."""
    payload = retained.get(config.get(topic_key, ""))
    if payload and template_key in config:
        return str(config[template_key].async_render_with_possible_json_value(payload, "template failed"))
    return payload or None


def is_number(text: str, least: float = -math.inf, most: float = math.inf) -> bool:
    try:
        return least <= float(text) <= most
    except ValueError:
        return False


def is_state(config: Config, text: str) -> bool:
    if "options" in config:
        return text in config["options"]
    if "payload_on" in config:
        return text in (config["payload_on"], config["payload_off"])
    return text == "None" or is_number(text, config.get("min", -math.inf), config.get("max", math.inf))


def misread(platform: str, config: Config, retained: dict[str, str]) -> Iterator[str]:
    """The payloads that this entity would not understand."""
    template_key = "state_value_template" if platform == "light" else "value_template"
    if (state := shown(config, retained, "state_topic", template_key)) and not is_state(config, state):
        yield state
    for key, words in (("mode_state_topic", config.get("modes", ())), ("action_topic", list(HVACAction))):
        if (word := shown(config, retained, key)) and word not in words:
            yield word
    for key in ("temperature_state_topic", "current_temperature_topic", "brightness_state_topic"):
        if (number := shown(config, retained, key, "brightness_value_template")) and not is_number(number):
            yield number
    attributes = shown(config, retained, "json_attributes_topic", "json_attributes_template")
    if attributes and not isinstance(json.loads(attributes), dict):
        yield attributes


def faults(topic: str, retained: dict[str, str]) -> Iterator[str]:
    match = TOPIC_MATCHER.fullmatch("/".join(topic.split("/")[-3:]))
    if not match:
        yield "not a discovery topic"
        return
    platform, given = match["component"], json.loads(retained[topic])
    module = import_module(f"homeassistant.components.mqtt.{platform}")
    try:
        config = module.DISCOVERY_SCHEMA(dict(given))
    except Exception as error:
        yield str(error)
        return
    yield from (f"the key {key} is dropped in silence" for key in given.keys() - config.keys())
    yield from (f"{payload!r} is not understood" for payload in misread(platform, config, retained))
    for each in config.get("availability", []):
        if retained.get(each["topic"]) not in (each["payload_available"], each["payload_not_available"]):
            yield f"no availability on {each['topic']}"


async def main() -> int:
    retained = json.load(sys.stdin)
    topics = [topic for topic in retained if topic.endswith("/config")]
    with tempfile.TemporaryDirectory() as folder:
        hass = HomeAssistant(folder)  # without which templates are refused
        found = [f"{topic}: {fault}" for topic in topics for fault in faults(topic, retained)]
        await hass.async_stop(force=True)
    counts = Counter(topic.split("/")[-3] for topic in topics)
    listed = ", ".join(f"{count} {platform}" for platform, count in sorted(counts.items()))
    print(*found, f"{len(found)} faults in {len(topics)} entities: {listed}", sep="\n")
    return 1 if found or not topics else 0


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
