"""A floor description in TOML: rooms, walls, candidate spots and a sensor catalogue."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from torpor.errors import InputError, suggest
from torpor.files.tables import FilePath, read_text
from torpor.files.toml import parse_toml
from torpor.plan.placement.floor import Building, Point, Room, SensorType, Spot, Wall
from torpor.plan.placement.problem import MAX_LOCATIONS, MAX_PRICE

FORMAT = 1
MAX_BYTES = 500_000
MAX_ITEMS = 5_000
_MAX_FLOORS = 200
_MAX_QUANTITIES = 16
_MAX_TYPES = 50
_FARTHEST = 1e6
_KEYS = {
    "": "format block_size spot_spacing spot_height floors floor_height passes gateway quantities"
    " sensors rooms walls spots",
    "sensors": "type price reach accuracy",
    "rooms": "name x y floor weight passes min_accuracy",
    "walls": "from to floor passes",
    "spots": "name at height floor room",
}

Position = tuple[float, float, float]


class _Section:
    """One TOML table, whose values are checked as they are taken."""

    def __init__(self, place: str, values: Mapping[str, Any], keys: Iterable[str]) -> None:
        self.place, self.values = place, values
        valid = list(keys)
        for key in values:
            if key not in valid:
                raise self.error(key, f"unknown key; {suggest(key, valid)}")

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {key}", cause)

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self.values and default is None:
            raise self.error(key, "is missing")
        return self.values.get(key, default)

    def text(self, key: str) -> str:
        value = self.get(key)
        if not isinstance(value, str) or not value.strip():
            raise self.error(key, "must be a name in quotes")
        return value.strip()

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value = self.get(key, default)
        if type(value) not in (int, float) or not low <= value <= high:
            raise self.error(key, f"must be a number from {low:g} to {high:g}")
        return float(value)

    def pair(self, key: str) -> Point:
        value = self.get(key)
        if not isinstance(value, list) or len(value) != 2:
            raise self.error(key, "must be two numbers, such as [0, 4.5]")
        first, second = (_Section(self.place, {key: v}, [key]).number(key, -_FARTHEST, _FARTHEST) for v in value)
        return first, second

    def span(self, key: str) -> tuple[float, float]:
        low, high = sorted(self.pair(key))
        if high - low < 0.1:
            raise self.error(key, "must span at least 0.1 m")
        return low, high

    def numbers(self, key: str, high: float, names: Iterable[str] | None, default: Any = None) -> dict[str, float]:
        """A table of numbers from 0 to `high`, under any of `names`."""
        values = self.get(key, default)
        if not isinstance(values, dict) or len(values) > _MAX_QUANTITIES:
            raise self.error(key, f"must give up to {_MAX_QUANTITIES} quantities, as in {{ temperature = 0.9 }}")
        inner = _Section(f"{self.place}, {key}", values, values if names is None else names)
        return {name: inner.number(name, 0, high) for name in values}

    def floors(self, count: int) -> list[int]:
        value = self.get("floor", list(range(count)))
        floors = value if isinstance(value, list) else [value]
        if not floors or any(type(floor) is not int or not 0 <= floor < count for floor in floors):
            raise self.error("floor", f"must be one or a list of 0 to {count - 1}, as `floors` is {count}")
        return sorted(set(floors))

    def sections(self, key: str, required: bool = False) -> Iterator["_Section"]:
        items = self.get(key, None if required else [])
        if not isinstance(items, list) or not all(isinstance(i, dict) for i in items) or (required and not items):
            raise self.error(key, f"must be tables, each headed [[{key}]]")
        for number, item in enumerate(items, 1):
            yield _Section(f"{self.place}, [[{key}]] {number}", item, _KEYS[key].split())

    def on_floors(self, key: str, count: int, required: bool = False) -> list[tuple["_Section", int]]:
        placed = []
        for section in self.sections(key, required):
            placed += [(section, floor) for floor in section.floors(count)]
            if len(placed) > MAX_ITEMS:
                raise self.error(key, f"there are more than the limit of {MAX_ITEMS:,} over all floors")
        return placed

    def check_unique(self, key: str, names: Iterable[str]) -> None:
        for name, count in Counter(names).items():
            if count > 1:
                raise self.error(key, f"{name!r} is used twice")


def read_floor(path: FilePath) -> tuple[Building, Position | None]:
    """The building, and where its gateway stands if the file says so."""
    top = _Section(str(path), parse_toml(read_text(path, MAX_BYTES), path), _KEYS[""].split())
    if top.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        raise top.error("format", f"this torpor reads format {FORMAT}, not {top.get('format')!r:.40}")
    floors = top.get("floors", 1)
    if type(floors) is not int or not 1 <= floors <= _MAX_FLOORS:
        raise top.error("floors", f"must be a whole number from 1 to {_MAX_FLOORS}")
    passes = top.number("passes", 0, 1, 0.3)
    quantities = top.numbers("quantities", 1e3, None, {"temperature": 1})
    rooms = [_room(item, floor, floors, passes, quantities) for item, floor in top.on_floors("rooms", floors, True)]
    top.check_unique("rooms", (room.name for room in rooms))
    _check_apart(top, rooms)
    walls = [
        Wall(floor, item.pair("from"), item.pair("to"), item.number("passes", 0, 1, passes))
        for item, floor in top.on_floors("walls", floors)
    ]
    spots = _spots(top, rooms, floors)
    gateway = (*top.pair("gateway"), top.number("spot_height", 0, 100, 1.5)) if "gateway" in top.values else None
    top.check_unique("spots", [*(spot.name for spot in spots), *(["gateway"] if gateway else [])])
    size = top.number("block_size", 0.1, 1e3, 3)
    return Building(rooms, walls, spots, _catalogue(top, quantities), quantities, size), gateway


def _on_floor(name: str, floor: int, floors: int) -> str:
    return f"f{floor}-{name}" if floors > 1 else name


def _room(item: _Section, floor: int, floors: int, passes: float, quantities: Iterable[str]) -> Room:
    return Room(
        name=_on_floor(item.text("name"), floor, floors),
        floor=floor,
        x=item.span("x"),
        y=item.span("y"),
        weight=item.number("weight", 0, 1e3, 1),
        passes=item.number("passes", 0, 1, passes),
        min_accuracy=item.numbers("min_accuracy", 1, quantities, {}),
    )


def _check_apart(top: _Section, rooms: list[Room]) -> None:
    reaching: list[Room] = []
    for room in sorted(rooms, key=lambda room: (room.floor, room.x)):
        reaching = [other for other in reaching if other.floor == room.floor and other.x[1] > room.x[0] + 1e-6]
        for other in reaching:
            if other.y[0] + 1e-6 < room.y[1] and room.y[0] + 1e-6 < other.y[1]:
                raise top.error("rooms", f"{other.name!r} and {room.name!r} overlap")
        reaching.append(room)


def _catalogue(top: _Section, quantities: Iterable[str]) -> list[SensorType]:
    catalogue = [
        SensorType(
            item.text("type"),
            item.number("price", 0, MAX_PRICE),
            item.number("reach", 0.1, 1e3, 10),
            item.numbers("accuracy", 1, quantities),
        )
        for item in top.sections("sensors", required=True)
    ]
    if len(catalogue) > _MAX_TYPES:
        raise top.error("sensors", f"there are more than the limit of {_MAX_TYPES}")
    top.check_unique("sensors", (kind.name for kind in catalogue))
    return catalogue


def _spots(top: _Section, rooms: list[Room], floors: int) -> list[Spot]:
    """Those listed, and a grid in every room if none are or if the file gives a spacing."""
    storey, height = top.number("floor_height", 0, 100, 3), top.number("spot_height", 0, 100, 1.5)
    spots = []
    for item, floor in top.on_floors("spots", floors):
        at = item.pair("at")
        holders = {room.name: room for room in rooms if room.floor == floor and room.holds(at)}
        if not holders:
            raise item.error("at", f"lies in no room of floor {floor}")
        name = _on_floor(item.text("room"), floor, floors) if "room" in item.values else next(iter(holders))
        if name not in holders:
            raise item.error("room", f"the spot does not lie in {name!r}; {suggest(name, holders)}")
        z = floor * storey + item.number("height", 0, 100, height)
        spots.append(Spot(_on_floor(item.text("name"), floor, floors), holders[name], at, z))
    if spots and "spot_spacing" not in top.values:
        return spots
    spacing = top.number("spot_spacing", 0.1, 1e3, 4)
    if (count := sum(math.prod(room.divisions(spacing)) for room in rooms)) > MAX_LOCATIONS:
        raise top.error("spot_spacing", f"makes {count:,} spots; the limit is {MAX_LOCATIONS:,}")
    return spots + [
        Spot(cell.name, room, cell.centre, room.floor * storey + height)
        for room in rooms
        for cell in room.cells(spacing)
    ]
