"""What a reader wants from a table, and which header cell offers it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from torpor.files.tables.units import conversion, is_unit

_BRACKETED_UNIT = re.compile(r"(.+?)[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(.+?)(?: in |[_ /]+)([^_ /]+)")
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
    unit: str | None = None  # values that the header or the cell states in another unit are converted

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "integer")

    @property
    def wanted_unit(self) -> str | None:
        return self.unit or ("fraction" if self.high == 1 else None)


def header_key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name[:_MAX_NAME].casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """`x (m)`, `x [m]` and `x_m` as a name and a unit."""
    if match := _BRACKETED_UNIT.fullmatch(header[:_MAX_NAME]):
        return match[1].strip(), match[2].strip()
    if (match := _TRAILING_UNIT.fullmatch(header[:_MAX_NAME])) and is_unit(match[2]):
        return match[1], match[2]
    return header, None


def match_header(cells: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """For each column that the cells name, the positions that name it equally well."""
    whole: dict[str, list[int]] = defaultdict(list)
    without_unit: dict[str, list[int]] = defaultdict(list)
    for position, cell in enumerate(cells):
        whole[header_key(cell)].append(position)
        without_unit[header_key(split_unit(cell)[0])].append(position)
    offers = []
    for column in columns:
        for rank, name in enumerate((column.name, *column.aliases)):
            key = header_key(name)
            positions = whole[key] or [i for i in without_unit[key] if _unit_fits(cells[i], column)]
            if exact := [i for i in positions if cells[i] == name]:
                offers.append((rank, 0, column.name, exact))
            elif positions:
                offers.append((rank, 1, column.name, positions))
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for _, _, name, positions in sorted(offers, key=lambda offer: offer[:2]):
        if name not in found and taken.isdisjoint(positions):
            found[name] = positions
            taken.update(positions)
    return found


def _unit_fits(header: str, column: Column) -> bool:
    """`price_min` is no price in minutes: a unit without brackets counts only where it can be converted."""
    if header.endswith((")", "]")):
        return True
    return conversion(split_unit(header)[1] or "", column.wanted_unit or "none") is not None
