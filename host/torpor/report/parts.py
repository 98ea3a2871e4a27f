"""What to buy for a site."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from torpor.site.model import Device, NodeConfig
from torpor.site.pins import Claim, pin_claims

_KINDS = ("board", "sensor", "actuator", "battery", "supply")


class Part(NamedTuple):
    kind: str
    name: str
    number: int


def wired_devices(node: NodeConfig) -> list[tuple[Device, list[Claim]]]:
    """Those that are soldered or plugged on, each with its pins."""
    on_board = node.board.battery.pin if node.board.battery else None
    claims = [claim for claim in pin_claims(node) if claim.pin != on_board]
    pairs = [(device, [claim for claim in claims if claim.device is device]) for device in node.devices.values()]
    return [(device, own) for device, own in pairs if own]


def board_title(node: NodeConfig) -> str:
    return f"board with an {node.board.title}" if node.board.bare else node.board.title


def power_source(node: NodeConfig) -> tuple[str, str]:
    """Its kind and its name."""
    if not node.mains:
        return "battery", f"battery of {node.battery_mah:,g} mAh"
    if node.link == "serial" and not node.uart:
        return "supply", "USB data cable to the host"
    return "supply", "USB power supply, 5 V, with its cable"


def parts_of(nodes: Iterable[NodeConfig]) -> list[Part]:
    counts: Counter[tuple[str, str]] = Counter()
    for node in nodes:
        counts.update([("board", board_title(node)), power_source(node)])
        for device, _ in wired_devices(node):
            counts[
                "actuator" if device.kind.needs_mains or device.kind.switches else "sensor",
                device.kind.hardware_of(device).title,
            ] += 1
    parts = [Part(kind, name, number) for (kind, name), number in counts.items()]
    return sorted(parts, key=lambda part: (_KINDS.index(part.kind), -part.number, part.name))
