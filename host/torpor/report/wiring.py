"""The report's list of parts, and how each node is wired."""

from collections import defaultdict
from collections.abc import Iterator

from torpor.report.markup import Html, more, section, table, tag
from torpor.report.parts import board_title, parts_of, power_source, wired_devices
from torpor.site.model import NodeConfig, Site
from torpor.site.pins import Claim

_KINDS_SHOWN = 8
_WIRES = {"pin": "signal", "sda": "SDA", "scl": "SCL"}


def parts_section(site: Site) -> Html:
    rows = [(part.kind, part.name, f"{part.number:,}") for part in parts_of(site.nodes.values())]
    return section(
        "Parts", "What the site file calls for, without wires and cases.", table(("", "Part", "Count"), rows)
    )


def wiring_section(site: Site) -> Html:
    alike: dict[tuple[str, tuple[tuple[str, str, str], ...]], list[str]] = defaultdict(list)
    for node in site.nodes.values():
        alike[f"{board_title(node)}; {power_source(node)[1]}", tuple(_connections(node))].append(node.name)
    blocks = [
        tag(
            "div.wiring",
            tag("h3", fed_board),
            tag("p.lead", ", ".join(names), None if rows else ": nothing else to wire"),
            table(("Part", "Its wires → the board's pins", "Also to"), rows) if rows else None,
        )
        for (fed_board, rows), names in alike.items()
    ]
    rest = blocks[_KINDS_SHOWN:]
    return section(
        "Wiring",
        "Pins go by the names printed on the board. Nodes that are wired alike stand together.",
        blocks[:_KINDS_SHOWN],
        more(f"{len(rest):,} more", rest) if rest else None,
    )


def _connections(node: NodeConfig) -> Iterator[tuple[str, str, str]]:
    label = node.board.pins.label

    def wire(claim: Claim) -> str:
        key = claim.place.keys[-1]
        return f"{_WIRES.get(key, key.removesuffix('_pin'))} → {label(claim.pin)}"

    for device, claims in wired_devices(node):
        hardware = device.kind.hardware_of(device)
        yield f"{device.name}: {hardware.title}", ", ".join(map(wire, claims)), hardware.rails
    if node.uart:
        yield "the host's serial port", f"RX → {label(node.uart['tx'])}, TX → {label(node.uart['rx'])}", "GND"
