"""Values as they stand in MQTT messages."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from torpor.site.model import Field, NodeConfig
from torpor.site.nodes import NODE_KEYS
from torpor.store.commands import Command
from torpor.store.status import NodeEntry, ProblemEntry, Status

_MAX_LISTED = 20
_LONGEST_COMMAND = 100
_COPIED = ("name", "id", "label", "board", "power", "state", "parent", "pending_commands", "in_sync")


def encoded(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


def reading_text(field: Field, value: float) -> str:
    return field.labels[int(value)] if value in range(len(field.labels)) else f"{value:.15g}"


def setting_text(node: NodeConfig, key: str, in_force: Mapping[str, object]) -> str:
    """Empty for a setting that is unset, or is more than one word, number or text."""
    if key in NODE_KEYS:
        value = getattr(node, key)
    elif key in node.quantity_settings():
        value = node.quantity_settings()[key]
    else:
        device, _, name = key.partition(".")
        value = node.devices[device][name]
    value = in_force.get(key, value)
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else ""


def node_state(node: NodeEntry, problems: list[ProblemEntry], pending: list[Command], settled: bool) -> bytes:
    """From the node's entry in the status, and its problems there."""
    days, delivery = node["battery_days"], node["link_delivery"]
    figures = {
        "last_seen": node["last_seen"] and timestamp(node["last_seen"]),
        "battery_days": None if days is None else round(days),
        "rssi": (node["health"] and node["health"]["rssi"]) or None,
        "link_delivery": None if delivery is None else round(100 * delivery),
        "pending": [f"{command.key}={command.value}"[:_LONGEST_COMMAND] for command in pending[:_MAX_LISTED]],
    }
    return encoded({key: node.get(key) for key in _COPIED} | figures | _problem_keys(problems, settled))


def site_state(status: Status, settled: bool) -> bytes:
    nodes = status["nodes"]
    counts = {"nodes": len(nodes), "nodes_online": sum(node["online"] for node in nodes)}
    copied = {key: status.get(key) for key in ("site", "pending_commands", "rejected_frames")}
    return encoded(copied | counts | _problem_keys(status["problems"], settled))


def _problem_keys(problems: list[ProblemEntry], settled: bool) -> dict[str, Any]:
    """A warning about the whole site is advice, which must not keep an alarm on for ever.

    Those about nodes come and go until a new network has `settled`.
    """
    alarm = any((problem["node"] and settled) or problem["severity"] == "error" for problem in problems)
    return {"problem": alarm, "problems": problems[:_MAX_LISTED]}
