"""Reading download windows with their conflicts, or routes with access point positions."""

from collections.abc import Sequence
from pathlib import Path

from torpor.errors import InputError, suggest
from torpor.files.blame import blaming
from torpor.files.tables import Column, Table, read_grid, read_table
from torpor.plan.downloads.problem import (
    MAX_CONFLICTS,
    MAX_MODES,
    MAX_OPTIONS,
    MAX_PROFIT,
    Conflict,
    DownloadProblem,
    Mode,
    Option,
    option_fault,
)
from torpor.plan.downloads.routes import MAX_MAGNITUDE, Position, Route


def _level(name: str, aliases: Sequence[str] = ()) -> Column:
    return Column(name, required=False, blank=True, aliases=aliases)


def _sides(*names: str) -> tuple[list[str], list[str]]:
    """The usual ways to name the two sides of a pair."""
    return (
        [name + suffix for name in names for suffix in ("", "_a", "_1")],
        [f"other_{name}" for name in names] + [name + suffix for name in names for suffix in ("_b", "_2")],
    )


def _coordinate(name: str, unit: str) -> Column:
    return Column(name, low=-MAX_MAGNITUDE, high=MAX_MAGNITUDE, unit=unit)


_JOB = [Column("job", "text"), Column("profit", low=0, high=MAX_PROFIT)]
_WINDOWS = [
    *_JOB,
    Column("access_point", "text", aliases=("ap",)),
    Column("release", "integer"),
    Column("deadline", "integer"),
    Column("duration", "integer", low=1),
    _level("power"),
    _level("rate"),
    Column("appears", "integer", required=False, blank=True),
]
_CONFLICTS = [
    column
    for points, powers, rates in zip(_sides("access_point", "ap"), _sides("power"), _sides("rate"), strict=True)
    for column in (
        Column(points[0], "text", aliases=points[1:]),
        _level(powers[0], powers[1:]),
        _level(rates[0], rates[1:]),
    )
]
_PLACE = [_coordinate("x", "m"), _coordinate("y", "m")]
_ROUTES = [*_JOB, Column("size", above=0, high=MAX_MAGNITUDE), _coordinate("time", "s"), *_PLACE]
_POINTS = [Column("name", "text", unique=True, aliases=("access_point", "ap")), *_PLACE]


def read_windows(path: Path, conflicts_path: Path | None = None) -> DownloadProblem:
    grid = read_grid(path, max_rows=MAX_OPTIONS)
    header = {cell.lower() for row in grid.rows[:1] for cell in row}
    if {"x", "y"} <= header and "release" not in header:
        raise InputError(path, "holds routes, which need --access-points")
    table = grid.table(_WINDOWS, max_rows=MAX_OPTIONS)
    options = [Option(*row) for row in table.rows()]
    for index, option in enumerate(options):
        if cause := option_fault(option):
            raise table.error(index, cause)
    conflicts = _read_conflicts(conflicts_path, table) if conflicts_path else []
    with blaming(path):
        return DownloadProblem(options, conflicts)


def read_routes(path: Path) -> list[Route]:
    """A row is a waypoint; a job's rows may stand in any order."""
    table = read_table(path, _ROUTES, max_rows=MAX_OPTIONS)
    terms: dict[str, tuple[float, float]] = {}
    places: dict[str, dict[float, Position]] = {}
    for index, (job, profit, size, time, x, y) in enumerate(table.rows()):
        if terms.setdefault(job, (profit, size)) != (profit, size):
            raise table.error(index, f"job {job!r} has another profit or size on an earlier line")
        if places.setdefault(job, {}).setdefault(time, (x, y)) != (x, y):
            raise table.error(index, f"job {job!r} is in two places at time {time:g}")
    with blaming(path):
        return [Route(job, *terms[job], sorted((t, *at) for t, at in places[job].items())) for job in terms]


def read_access_points(path: Path) -> dict[str, Position]:
    table = read_table(path, _POINTS, headerless=True, max_rows=MAX_MODES)
    return {name: (x, y) for name, x, y in table.rows()}


def _read_conflicts(path: Path, windows: Table) -> list[Conflict]:
    table = read_table(path, _CONFLICTS, max_rows=MAX_CONFLICTS, allow_empty=True)
    conflicts = [(Mode(*row[:3]), Mode(*row[3:])) for row in table.rows()]
    points = dict.fromkeys(windows["access_point"])
    for index, conflict in enumerate(conflicts):
        for name, *levels in conflict:
            if name not in points:
                raise table.error(index, f"no job uses access point {name!r}; {suggest(name, points)}")
            for column, level in zip(("power", "rate"), levels, strict=True):
                if level is not None and not windows.has(column):
                    raise table.error(index, f"names a {column}, but {windows.path} has no such column")
    return conflicts
