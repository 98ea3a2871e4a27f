"""The entities of a node as a whole: its health, its firmware, and the settings that a battery depends on."""

from collections.abc import Iterator

from torpor.links.face.entity import Config, Entity, quantity_title
from torpor.links.topics import Topics
from torpor.site.model import NodeConfig
from torpor.site.nodes import MAX_TOLERANCE, SAMPLE_PERIODS, STALENESSES

INSTALL = "install"
INSTALL_KEY = "firmware.install"  # a device may be called firmware, but has no such key


def _of_state(expression: str, cleared: str = "") -> str:
    """A template for the JSON of a state topic, which is cleared when its node leaves the site."""
    return f"{{% if value %}}{{{{ {expression} }}}}{{% else %}}{cleared}{{% endif %}}"


def _attribute(key: str) -> str:
    return _of_state(f"{{'{key}': value_json.{key}}} | tojson", cleared="{}")


def problem_entity(state_topic: str) -> Entity:
    config = {
        "state_topic": state_topic,
        "value_template": _of_state("'ON' if value_json.problem else 'OFF'"),
        "json_attributes_topic": state_topic,
        "json_attributes_template": _attribute("problems"),
        "device_class": "problem",
        "entity_category": "diagnostic",
    }
    return Entity("binary_sensor", "node-problem", "Problem", config, needs_node=False)


def update_entity(node: NodeConfig, topics: Topics) -> Entity:
    config = {
        "state_topic": topics.node(node, "firmware"),
        "command_topic": topics.node(node, "set", INSTALL_KEY),
        "payload_install": INSTALL,
        "device_class": "firmware",
        "entity_category": "config",
    }
    return Entity("update", "node-firmware", "Firmware", config)


def node_entities(node: NodeConfig, topics: Topics) -> Iterator[Entity]:
    state = topics.node(node, "state")
    yield problem_entity(state)
    yield update_entity(node, topics)
    seen = {"state_topic": topics.node(node, "last_seen"), "device_class": "timestamp", "entity_category": "diagnostic"}
    seen["value_template"] = "{{ value or 'None' }}"
    yield Entity("sensor", "node-last_seen", "Last seen", seen, needs_node=False)
    yield _figure(state, "link_delivery", "Link delivery", None, "%")
    if not node.wired:
        yield _figure(state, "rssi", "Signal", "signal_strength", "dBm")
    if not node.mains:
        yield _figure(state, "battery_days", "Battery life (modelled)", "duration", "d")
        pending = _figure(state, "pending_commands", "Pending commands", None, "")
        listed = {"json_attributes_template": _attribute("pending"), "json_attributes_topic": state}
        yield pending._replace(config=pending.config | listed, needs_node=False)
        yield from _settings(node, topics)


def _figure(state_topic: str, key: str, name: str, device_class: str | None, unit: str) -> Entity:
    """It keeps its last value while a restarted controller has none."""
    config = {
        "state_topic": state_topic,
        "value_template": _of_state(f"value_json.{key} if value_json.{key} is number else ''"),
        "device_class": device_class,
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "entity_category": "diagnostic",
    }
    return Entity("sensor", f"node-{key}", name, config)


def _settings(node: NodeConfig, topics: Topics) -> Iterator[Entity]:
    def number(key: str, name: str, limits: tuple[float, float], step: float, unit: str) -> Entity:
        config: Config = {
            "command_topic": topics.node(node, "set", key),
            "state_topic": topics.node(node, "settings", key),
            "min": limits[0],
            "max": limits[1],
            "step": step,
            "mode": "box",
            "unit_of_measurement": unit,
            "entity_category": "config",
        }
        return Entity("number", f"node-{key}", name, config)

    yield number("max_staleness", "Longest sleep", STALENESSES, 1, "s")
    if any(device.kind.sampled for device in node.devices.values()):
        yield number("sample_period", "Sample period", SAMPLE_PERIODS, 1, "s")
    for quantity in node.quantities.values():
        if node.tolerance_of(quantity) is not None:
            name, field = f"{quantity_title(quantity)} tolerance", quantity.field
            yield number(
                f"{quantity.name}_tolerance", name, (0, MAX_TOLERANCE), max(0.001, 1 / field.scale), field.unit
            )
