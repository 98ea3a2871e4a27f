"""Reading the sites of a patrol."""

import re
from dataclasses import dataclass
from pathlib import Path

from torpor.errors import InputError
from torpor.files.tables import Column, Table, read_table
from torpor.plan.patrol import MAX_COST, MAX_SITES, Camera, Site, sweep_turns

_MAX_DEGREES = 720
_COLUMNS = [
    Column("name", "text", unique=True, aliases=("site",)),
    Column("fixed_cost", low=0, high=MAX_COST),
    Column("gap_cost", low=0, high=MAX_COST),
    Column("pan", low=-_MAX_DEGREES, high=_MAX_DEGREES, unit="deg"),
    Column("tilt", low=-_MAX_DEGREES, high=_MAX_DEGREES, unit="deg"),
    Column("cameras", "text", required=False, default="", blank=True, aliases=("camera",)),
]


@dataclass(frozen=True)
class PatrolFile:
    sites: list[Site]
    angles: list[tuple[float, float]]
    viewers: list[set[int]]  # for each site, the numbers of the cameras that can see it

    def cameras(self, count: int, sweep: float) -> list[Camera]:
        turns = sweep_turns(self.angles, sweep)
        pairs = list(zip(self.sites, self.viewers, strict=True))
        sights = [{site.name for site, viewers in pairs if number in viewers} for number in range(1, count + 1)]
        return [Camera(turns, sees if len(sees) < len(pairs) else None) for sees in sights]


def read_patrol(path: Path, cameras: int = 1) -> PatrolFile:
    table = read_table(path, _COLUMNS, max_rows=MAX_SITES)
    return PatrolFile(
        [_site(table, row) for row in range(len(table))],
        list(zip(table["pan"], table["tilt"], strict=True)),
        [_viewers(table, row, cameras) for row in range(len(table))],
    )


def _site(table: Table, row: int) -> Site:
    try:
        return Site(table["name"][row], table["fixed_cost"][row], table["gap_cost"][row])
    except InputError as error:
        raise table.error(row, error.cause) from None


def _viewers(table: Table, row: int, cameras: int) -> set[int]:
    numbers = {str(number): number for number in range(1, cameras + 1)}
    words = re.findall(r"[^\s,;+|]+", table["cameras"][row])
    for word in words:
        if word not in numbers:
            raise table.error(row, f"cameras: {word[:40]!r} is not a number from 1 to --cameras ({cameras})")
    return {numbers[word] for word in words or numbers}
