"""Each floor from above, with its rooms and the tree."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from torpor.report.charts import Point, round_ticks, svg
from torpor.report.health import WEAK_LINK, Health, days_left
from torpor.report.labels import Box, Label, placed_labels, shortened, text_width
from torpor.report.markup import Html, join, legend, section, tag
from torpor.report.tree import Branch, branches
from torpor.store.status import NodeEntry

if TYPE_CHECKING:
    from torpor.plan.building import Building, Room

_WIDTH, _HIGHEST, _MARGIN = 1000, 640, 48
_ROOM_LETTERS = 9
_MOST_PROMINENT = 8
_LEAVES_IN_A_ROW = 12  # more have their names turned
_STOREY = 2.0  # metres of height with no node in them, which part two floors where no plan does
_LEGEND = (
    ("ok.square", "on mains"),
    ("ok.round", "on battery"),
    ("warning.round", "warning"),
    ("error.round", "problem"),
    ("stroke", "link to parent"),
    ("stroke.weak", f"delivers under {WEAK_LINK:.0%}"),
)


class _View(NamedTuple):
    """From metres to the picture, alike for all floors."""

    left: float
    top: float
    zoom: float
    height: float

    def at(self, position: Sequence[float]) -> Point:
        return self.left + self.zoom * position[0], self.top - self.zoom * position[1]


def floor_section(nodes: list[NodeEntry], health: Health, building: "Building | None") -> Html:
    tree = branches(nodes)
    places = {node["name"]: node["position"] for node in nodes if node["position"]}
    if 2 * len(places) <= len(tree):
        lead = "The site gives no positions, so the tree is drawn in levels, with the host's end on top."
        (points, height), leaves = _in_levels(tree), [branch.node["name"] for branch in tree if not branch.below]
        hanging = leaves if len(leaves) > _LEAVES_IN_A_ROW else []
        height += max((text_width(shortened(name), _ROOM_LETTERS) for name in hanging), default=0)
        return section("Floor plan", lead, _picture(tree, points, height, health, hanging=hanging), legend(_LEGEND))
    lead = "Seen from above. A thicker line carries more nodes; point at a node for its figures."
    if len(places) < len(tree):
        lead += f" Without a position, and not drawn: {len(tree) - len(places)}."
    rooms = building.rooms if building else []
    view = _view(list(places.values()), rooms)
    points = {name: view.at(place) for name, place in places.items()}
    floors, pictures = _floors(places, building), []
    for floor in sorted({*floors.values(), *(room.floor for room in rooms)}, reverse=True):
        shown = [branch for branch in tree if floors.get(branch.node["name"]) == floor]
        own = [room for room in rooms if room.floor == floor]
        names = list(_room_names(own, view))
        walls = join(_walls(building, floor, view) if building else None, (text for text, _ in names), _ruler(view))
        pictures.append((floor, _picture(shown, points, view.height, health, walls, [box for _, box in names])))
    if len(pictures) == 1:
        return section("Floor plan", lead, pictures[0][1], legend(_LEGEND))
    titled = ((tag("h3", f"Floor {floor}"), picture) for floor, picture in pictures)
    return section("Floor plan", lead, titled, legend((*_LEGEND, ("round.elsewhere", "a parent on another floor"))))


def _floors(places: dict[str, Sequence[float]], building: "Building | None") -> dict[str, int]:
    if building:
        return {name: building.floor_at(place[2]) for name, place in places.items()}
    heights = sorted({place[2] for place in places.values()})
    floor_at = {heights[0]: 0}
    for lower, upper in pairwise(heights):
        floor_at[upper] = floor_at[lower] + (upper - lower > _STOREY)
    return {name: floor_at[place[2]] for name, place in places.items()}


def _view(places: list[Sequence[float]], rooms: "Sequence[Room]") -> _View:
    corners = [*places, *(corner for room in rooms for corner in zip(room.x, room.y, strict=True))]
    xs, ys = ([corner[axis] for corner in corners] for axis in (0, 1))
    across, down = max(xs) - min(xs), max(ys) - min(ys)
    tallest = min(_HIGHEST - 2 * _MARGIN, 200 + 6 * len(corners))
    margin, side = (_MARGIN / 2, _MARGIN / 3) if rooms else (_MARGIN, 2 * _MARGIN)
    zoom = min((_WIDTH - 2 * side) / max(across, 1), tallest / max(down, 1))
    left = (_WIDTH - zoom * across) / 2 - zoom * min(xs)
    return _View(left, margin + zoom * max(ys), zoom, zoom * down + 2 * margin + 14)


def _walls(building: "Building", floor: int, view: _View) -> Iterator[Html]:
    for room in building.rooms:
        if room.floor == floor:
            (left, bottom), (right, top) = (view.at(corner) for corner in zip(room.x, room.y, strict=True))
            yield tag("rect.room", tag("title", room.name), x=left, y=top, width=right - left, height=bottom - top)
    for wall in building.walls(floor):
        if wall.loss_db:
            (x1, y1), (x2, y2) = view.at(wall.start), view.at(wall.end)
            yield tag("line.wall", x1=x1, y1=y1, x2=x2, y2=y2, stroke_width=min(4.0, wall.loss_db / 3))


def _room_names(rooms: "list[Room]", view: _View) -> Iterator[tuple[Html, Box]]:
    """Each in its room's upper corner, as far as it fits."""
    for room in rooms:
        (left, bottom), (right, top) = (view.at(corner) for corner in zip(room.x, room.y, strict=True))
        name = room.name.removeprefix(f"f{room.floor}-")
        fitting = int(len(name) * (right - left - 6) / text_width(name, _ROOM_LETTERS)) if name else 0
        if fitting >= min(4, len(name)) and bottom - top > 1.5 * _ROOM_LETTERS:
            words = shortened(name, fitting)
            length = text_width(words, _ROOM_LETTERS)
            box = Box(left + 4 + length / 2, top + _ROOM_LETTERS, length, _ROOM_LETTERS)
            yield tag("text.area", words, x=left + 4, y=box.y + 3), box


def _ruler(view: _View) -> Html:
    metres, words = round_ticks(0, 60 / view.zoom, 1, " m")[1]
    ruler = tag("path.ruler", d=f"M16,{view.height - 18:.0f}v5h{view.zoom * metres:.1f}v-5")
    return tag("g", ruler, tag("text", words, x=24 + view.zoom * metres, y=view.height - 12))


def _picture(
    shown: list[Branch],
    points: dict[str, Point],
    height: float,
    health: Health,
    ground: Html | None = None,
    obstacles: Sequence[Box] = (),
    hanging: Collection[str] = (),
) -> Html:
    radius = max(3.0, min(7.0, 90 / math.sqrt(len(shown) or 1)))
    parents = {branch.node["parent"] for branch in shown if branch.node["online"]}
    elsewhere = sorted(points.keys() & parents - {branch.node["name"] for branch in shown}, key=str)
    troubled_last = sorted(shown, key=lambda branch: branch.node["name"] in health.by_node)
    picture = svg(
        _WIDTH,
        height,
        "The nodes, each joined to its parent",
        ground,
        (_link(branch, points, radius) for branch in shown),
        (_ring(name, points[name], radius) for name in elsewhere),
        (_marker(branch, points[branch.node["name"]], radius, health) for branch in troubled_last),
        placed_labels(_labels(shown, points, radius, health, set(hanging)), obstacles, _WIDTH),
    )
    return tag("div.floor", picture)


def _ring(name: str, point: Point, radius: float) -> Html:
    return tag("circle.elsewhere", tag("title", name), cx=point[0], cy=point[1], r=radius + 3)


def _in_levels(tree: list[Branch]) -> tuple[dict[str, Point], float]:
    """Leaves are spread evenly, and a router stands above the middle of its children."""
    leaves = [branch.node["name"] for branch in tree if not branch.below]
    xs = {name: _MARGIN + (_WIDTH - 2 * _MARGIN) * (n + 0.5) / len(leaves) for n, name in enumerate(leaves)}
    under: dict[str, list[float]] = defaultdict(list)
    for branch in reversed(tree):
        name = branch.node["name"]
        if branch.below:
            xs[name] = (min(under[name]) + max(under[name])) / 2
        if branch.above:
            under[branch.above.node["name"]].append(xs[name])
    deepest = max(branch.depth for branch in tree)
    step = min(90.0, (_HIGHEST - 2 * _MARGIN) / max(1, deepest))
    points = {each.node["name"]: (xs[each.node["name"]], _MARGIN + step * each.depth) for each in tree}
    return points, step * deepest + 2 * _MARGIN


def _link(branch: Branch, points: dict[str, Point], radius: float) -> Html | None:
    node = branch.node
    if node["parent"] not in points or not node["online"]:
        return None
    (x1, y1), (x2, y2) = points[node["name"]], points[node["parent"]]
    weak = ".weak" * ((node["link_delivery"] or 1) < WEAK_LINK)
    width = radius / 5 * (1 + 0.6 * math.log2(1 + branch.below))
    return tag(f"line.link{weak}", x1=x1, y1=y1, x2=x2, y2=y2, stroke_width=width)


def _mark_size(branch: Branch, radius: float, health: Health) -> float:
    if branch.node["gateway"] or health.level_of(branch.node["name"]) == "error":
        return max(1.4 * radius, 7.0)
    return max(radius, 5.5) if branch.node["power"] == "mains" else radius


def _marker(branch: Branch, point: Point, radius: float, health: Health) -> Html:
    node, (x, y) = branch.node, point
    level, days = health.level_of(node["name"]), days_left(node)
    facts = [
        node["state"],
        f"routes for {branch.below}" if branch.below else "",
        f"link {node['link_delivery']:.0%}" if node["parent"] and node["link_delivery"] else "",
        "" if days is None else f"{days:.0f} days (modelled)",
    ]
    tip = tag("title", f"{node['name']}: {', '.join(filter(None, facts))}")
    size = _mark_size(branch, radius, health)
    if node["power"] == "mains":
        return tag(f"rect.node.{level}", tip, x=x - size, y=y - size, width=2 * size, height=2 * size, rx=2)
    return tag(f"circle.node.{level}", tip, cx=x, cy=y, r=size)


def _labels(
    shown: list[Branch], points: dict[str, Point], radius: float, health: Health, hanging: set[str]
) -> list[Label]:
    """The most important first."""
    urgency = {name: number for number, name in enumerate(health.by_node)}

    def rank(branch: Branch) -> tuple[bool, int, int]:
        return not branch.node["gateway"], urgency.get(branch.node["name"], len(urgency)), -branch.below

    labels = []
    for number, branch in enumerate(sorted(shown, key=rank)):
        name, is_gateway = branch.node["name"], branch.node["gateway"]
        words = shortened(name) + " (gateway)" * (is_gateway and name != "gateway")
        prominent = number < _MOST_PROMINENT and (is_gateway or name in urgency) and name not in hanging
        labels.append(Label(words, points[name], _mark_size(branch, radius, health), prominent, name in hanging))
    return labels
