"""The lighting planner's inputs: a calibration matrix, and tables with a row per sensor."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from torpor.errors import InputError, suggest
from torpor.files.tables import Column, FilePath, Grid, Table, read_grid, read_table
from torpor.files.tables.numbers import looks_numeric
from torpor.files.tables.split import filled_width
from torpor.files.tables.values import is_blank, split_amount
from torpor.plan.lights import MAX_LAMPS, MAX_LUX, MAX_SENSORS

_BACKGROUND = re.compile(r"(all[ _-]?off|background|daylight)(\s*[(\[].*)?", re.IGNORECASE)
_CORNER = re.compile(r"((sensor|name|id|lux|light|lamp)s?\D*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_PLAIN = re.compile(r"\d+(\.(\d\d?|\d{4,}))?")  # quick to read, as the point cannot mark thousands
_SENSOR = Column("sensor", "text", aliases=("name",), unique=True)


@dataclass(frozen=True, eq=False)
class LuxMatrix:
    sensors: list[str]
    lamps: list[str]
    lux: np.ndarray  # a row per sensor
    background: np.ndarray  # the readings with every lamp off


def read_lux_matrix(path: FilePath) -> LuxMatrix:
    """A row per sensor and a column per lamp. A column `all_off` is the background, not a lamp."""
    grid = read_grid(path, max_rows=10 * MAX_SENSORS)
    top, header = _find_header(grid)
    label = next((column for column, cell in enumerate(header) if _is_label(cell)), 0)
    rows = _sensor_rows(grid, top, label)
    if len(rows) > MAX_SENSORS:
        raise InputError(path, f"has more than the limit of {MAX_SENSORS:,} sensors")
    columns = {
        column: name.replace("\u00a0", " ")
        for column, name in enumerate(header)
        if column != label and not _holds_remarks(grid, rows, column)
    }
    names = list(columns.values())
    backgrounds = [index for index, name in enumerate(names) if _BACKGROUND.fullmatch(name)]
    lamps = [name for name in names if not _BACKGROUND.fullmatch(name)]
    if not rows:
        raise InputError(path, "has a header but no rows")
    if len(lamps) > MAX_LAMPS:
        raise InputError(path, f"has more than the limit of {MAX_LAMPS:,} lamps")
    if not lamps:
        raise grid.error(top, "names no lamp; after the sensors' names comes a column per lamp")
    if len(backgrounds) > 1:
        raise grid.error(top, "has two columns of background light; keep one")
    if "" in names:
        raise grid.error(top, f"column {list(columns)[names.index('')] + 1} has no lamp name")
    if twice := [name for name, count in Counter(lamps).items() if count > 1]:
        raise grid.error(top, f"two lamps are called {twice[0]!r}")
    sensors = _sensor_names(grid, rows, label)
    values = _values(grid, rows, columns, len(header))
    return LuxMatrix(sensors, lamps, np.delete(values, backgrounds, 1), values[:, backgrounds].sum(axis=1))


def read_daylight(path: FilePath, sensors: Sequence[str]) -> np.ndarray:
    """`sensor,lux`. A sensor that has no row gets no daylight."""
    lux = Column("lux", aliases=("daylight", "illuminance", "value"), low=0, high=MAX_LUX)
    table = read_table(path, [_SENSOR, lux], headerless=True, max_rows=MAX_SENSORS)
    daylight = np.zeros(len(sensors))
    daylight[_sensor_indexes(table, sensors)] = table["lux"]
    return daylight


def read_ranges(path: FilePath, sensors: Sequence[str], low: float, high: float) -> np.ndarray:
    """`sensor,min,max`, as a row of minima and a row of maxima. `low` and `high` fill the gaps."""
    ends = [
        Column(name, default=default, aliases=(alias,), blank=True, low=0, high=MAX_LUX)
        for name, alias, default in (("min", "low", low), ("max", "high", high))
    ]
    table = read_table(path, [_SENSOR, *ends], headerless=True, max_rows=MAX_SENSORS)
    for row, (least, most) in enumerate(zip(table["min"], table["max"], strict=True)):
        if least > most:
            raise table.error(row, f"min {least:g} lies above max {most:g}")
    ranges = np.repeat([[float(low)], [float(high)]], len(sensors), axis=1)
    ranges[:, _sensor_indexes(table, sensors)] = table["min"], table["max"]
    return ranges


def _is_label(cell: str) -> bool:
    return cell.lower() in ("sensor", "name")


def _cell(grid: Grid, row: int, column: int) -> str:
    return grid.rows[row][column] if column < len(grid.rows[row]) else ""


def _find_header(grid: Grid) -> tuple[int, list[str]]:
    """The first row that is as wide as most rows, past any titles, and its cells."""
    if not grid.rows:
        raise InputError(grid.path, "is empty")
    widths = [filled_width(row) for row in grid.rows[: 2 * MAX_SENSORS]]
    usual = max(Counter(widths).items(), key=lambda item: (item[0] > 1, item[1], item[0]))[0]
    top = next(
        row for row, width in enumerate(widths) if width >= usual or (width > 1 and _is_label(grid.rows[row][0]))
    )
    corner, *names = header = grid.rows[top][: widths[top]]
    if not names or _CORNER.fullmatch(corner) or not all(_NUMBER.fullmatch(name) for name in names):
        return top, header
    if top and widths[top - 1] == usual - 1 > 1:
        return top - 1, ["", *grid.rows[top - 1][: usual - 1]]  # as R writes it: no cell above the sensors' names
    raise grid.error(top, f"needs a header above it: the word sensor, then {len(names)} lamp names")


def _sensor_rows(grid: Grid, top: int, label: int) -> range:
    """Without a row of units at the start, and one of sums at the end."""
    first, last = top + 1, len(grid.rows) - 1
    has_units = first < last and all(cell.strip("()[]-").lower() in ("", "lx", "lux") for cell in grid.rows[first])
    has_sums = _cell(grid, last, label).lower() in ("total", "sum")
    return range(first + has_units, last + 1 - has_sums)


def _holds_remarks(grid: Grid, rows: range, column: int) -> bool:
    """Words and no number: the column is not a lamp."""
    words = False
    for row in rows:
        cell = _cell(grid, row, column)
        if looks_numeric(split_amount(cell)[0]):
            return False
        words = words or (cell[:1].isalpha() and not is_blank(cell) and cell.lower() not in ("inf", "infinity"))
    return words


def _sensor_names(grid: Grid, rows: range, label: int) -> list[str]:
    first_row: dict[str, int] = {}
    for row in rows:
        name = _cell(grid, row, label).replace("\u00a0", " ")
        if not name:
            raise grid.error(row, "the sensor has no name")
        if first_row.setdefault(name, row) != row:
            raise grid.error(row, f"sensor {name!r} is already on line {grid.lines[first_row[name]]}")
    return list(first_row)


def _values(grid: Grid, rows: range, columns: Mapping[int, str], width: int) -> np.ndarray:
    known: dict[str, float] = {}  # a large matrix is mostly repeats
    values, last = [], max(columns)
    for row in rows:
        cells = grid.rows[row]
        if not last < (filled := filled_width(cells)) <= width:
            raise grid.error(row, f"has {filled - 1} values, but the header names {width - 1}")
        for column, name in columns.items():
            if (cell := cells[column]) not in known:
                lux = known[cell] = float(cell) if _PLAIN.fullmatch(cell) else grid.number(row, column)
                if not 0 <= lux <= MAX_LUX:
                    raise grid.error(row, f"{name} must lie from 0 to {MAX_LUX:g} lux, not {lux:g}")
        values.append([known[cells[column]] for column in columns])
    return np.array(values)


def _sensor_indexes(table: Table, sensors: Sequence[str]) -> list[int]:
    index_of = {name: index for index, name in enumerate(sensors)}
    for row, name in enumerate(table["sensor"]):
        if name not in index_of:
            raise table.error(row, f"the matrix has no sensor {name!r}; {suggest(name, sensors)}")
    return [index_of[name] for name in table["sensor"]]
