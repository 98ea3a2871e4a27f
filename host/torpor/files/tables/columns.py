"""What a reader wants from a table, and which header cell offers it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_MAX_NAME = 200


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["number", "integer", "text", "time"] = "number"
    required: bool = True  # the column must exist; if it need not and does not, its values are `default`
    default: Any = None
    aliases: Sequence[str] = ()  # in order of preference
    low: float | None = None
    high: float | None = None
    above: float | None = None
    unique: bool = False
    blank: bool = False  # a cell may be empty, which gives `default`
    unit: str | None = None  # values in another unit, as the header or the cell states, are converted


def header_key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name[:_MAX_NAME].casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """`x (m)` and `x [m]` as a name and a unit."""
    match = _UNIT.fullmatch(header[:_MAX_NAME])
    return (match[1], match[2].strip()) if match else (header, None)


def match_header(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """For each column that the cells name, the positions that name it equally well."""
    spellings: list[dict[str, list[int]]] = [{}, {}, {}]
    for position, cell in enumerate(cells):
        for spelling, key in zip(
            spellings, (cell, header_key(cell), header_key(split_unit(cell)[0])), strict=True
        ):
            spelling.setdefault(key, []).append(position)
    exact, folded, without_unit = spellings
    offers = []
    for column in columns:
        for rank, name in enumerate((column.name, *column.aliases)):
            key = header_key(name)
            if positions := exact.get(name) or folded.get(key) or without_unit.get(key):
                offers.append((rank, name not in exact, column.name, positions))
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for _, _, name, positions in sorted(offers, key=lambda offer: offer[:2]):
        if name not in found and taken.isdisjoint(positions):
            found[name] = positions
            taken.update(positions)
    return found
