"""Who routes for whom, and how good each link is."""

from functools import partial

from torpor.console.drawing import BAD, DIM, FAINT, WARNING, Line, bar, cell, line
from torpor.console.page import Page, Row
from torpor.console.pages.nodes import link_colour, mark
from torpor.console.source import Snapshot
from torpor.report.tree import Branch, branches

_FIGURES = 47  # the width of all but the tree itself


def _tree_width(width: int) -> int:
    return max(12, min(48, width - _FIGURES))


class Tree(Page):
    title = "Tree"

    def header(self, site: Snapshot, width: int) -> Line:
        titles = cell(("host", DIM), _tree_width(width)), cell(("link to parent", DIM), 15)
        return line(*titles, cell(("signal", DIM), 8, True), (" role", DIM))

    def rows(self, site: Snapshot, width: int) -> list[Row]:
        return [
            Row(partial(_draw, site, branch, _tree_width(width)), branch.node["id"], branch.node["name"])
            for branch in branches(site.status["nodes"])
        ]


def _twigs(branch: Branch, most: int) -> str:
    """The nearest levels only, where a deep tree would leave no room for names."""
    twigs: list[str] = []
    while branch.above and len(twigs) < most:
        twigs.append(("  " if branch.last else "│ ") if twigs else ("└─" if branch.last else "├─"))
        branch = branch.above
    return (f"+{branch.depth} " if branch.depth else "") + "".join(reversed(twigs))


def _role(branch: Branch) -> tuple[str, str]:
    node = branch.node
    if not node["online"]:
        return node["state"] + (f", {branch.below} behind it" if branch.below else ""), BAD
    if node["gateway"]:
        return f"gateway for {branch.below}", ""
    if branch.below:
        on_mains = node["power"] == "mains"
        return f"{node['power']} router for {branch.below}", "" if on_mains else WARNING
    return node["power"], DIM


def _draw(site: Snapshot, branch: Branch, width: int) -> Line:
    node = branch.node
    delivery, on_air = node["link_delivery"], node["parent"] and node["online"]
    name = line((_twigs(branch, (width - 14) // 2), FAINT), mark(site, node), " ", node["name"])
    link = line(({"serial": "cable", "mqtt": "Wi-Fi"}.get(node["link"], ""), DIM))
    if on_air and delivery:
        link = line(bar(delivery, 10, link_colour(delivery)), f"{delivery:5.0%}")
    signal = f"{node['health']['rssi']} dBm" if on_air and node["health"] else ""
    return line(cell(name, width), cell(link, 15), cell((signal, DIM), 8, True), " ", _role(branch))
