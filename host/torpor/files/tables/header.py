"""Where a table starts among a file's rows, and which cell of a row belongs to which column."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from torpor.errors import InputError
from torpor.files.tables.columns import Column, header_key, match_header, split_unit
from torpor.files.tables.numbers import looks_numeric
from torpor.files.tables.split import Split, filled_width, split_lines
from torpor.files.tables.units import is_unit
from torpor.files.tables.values import is_blank, quoted, split_amount

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 20_000


@dataclass(frozen=True)
class Header:
    start: int  # the first row of values
    cells: list[str]  # empty if the file has no header
    positions: dict[str, int]


class _Candidate(NamedTuple):
    line: int
    start: int
    cells: list[str]
    found: dict[str, list[int]]


def find_header(path: str, split: Split, columns: Sequence[Column], headerless: bool) -> Header:
    """The header is the early row that names the most columns."""
    required = {column.name for column in columns if column.required}
    candidates = _candidates(path, split, columns)
    if not candidates:
        raise InputError(path, "is empty")
    best = max(candidates, key=lambda row: (required <= row.found.keys(), len(row.found)))
    if best.found and required <= best.found.keys():
        return _named(path, split, best, columns)
    header = _in_column_order(split, columns) if headerless else None
    if header is None:
        raise InputError(f"{path}, line {best.line}", _missing(best, columns))
    # A row above the values that is as wide as they are is a header that was not understood.
    width = filled_width(split.rows[header.start])
    for row in candidates:
        is_comment = row.line in split.comments
        if row.start <= header.start and filled_width(row.cells) == width and (row.found or not is_comment):
            raise InputError(f"{path}, line {row.line}", _missing(row, columns))
    return header


def _candidates(path: str, split: Split, columns: Sequence[Column]) -> list[_Candidate]:
    """The early rows, and a comment right above the first."""
    rows = []
    cells_left = MAX_COLUMNS
    for index, row in enumerate(split.rows[:MAX_TITLE_ROWS]):
        if len(row) > MAX_COLUMNS:
            raise InputError(f"{path}, line {split.lines[index]}", f"has over {MAX_COLUMNS:,} columns")
        rows.append((split.lines[index], index + 1, row))
        if (cells_left := cells_left - len(row)) < 0:
            break
    if above := [line for line in split.comments if not split.lines or line < split.lines[0]]:
        text = split.comments[above[-1]]
        text = (text if text[1:2] == split.separator != " " else text.lstrip("#/ "))[:10_000]
        rows.append((above[-1], 0, next(split_lines([text], split.separator), [])))
    return [_Candidate(line, start, cells, match_header(cells, columns)) for line, start, cells in rows]


def _named(path: str, split: Split, row: _Candidate, columns: Sequence[Column]) -> Header:
    for name, positions in row.found.items():
        if len(positions) > 1:
            both = " and ".join(str(position + 1) for position in positions[:2])
            raise InputError(f"{path}, line {row.line}", f"columns {both} both give {name!r}; keep one")
    start, cells = row.start, row.cells
    numeric = {row.found[column.name][0] for column in columns if column.is_numeric and column.name in row.found}
    if start < len(split.rows) and _is_unit_row(split.rows[start], numeric):
        units = dict(enumerate(cell.strip("()[]-") for cell in split.rows[start]))
        start, cells = (start + 1, [f"{cell} ({units[i]})" if units.get(i) else cell for i, cell in enumerate(cells)])
    return Header(start, cells, {name: positions[0] for name, positions in row.found.items()})


def _is_unit_row(row: list[str], numeric: set[int]) -> bool:
    """Known or bracketed units only, or else a row with no label and no digit that has words for numbers."""
    cells = {position: cell for position, cell in enumerate(row) if not is_blank(cell)}
    if len(row) > 1 and not any(cell.strip("()[]-") for cell in row):
        return True  # a dash stands for no unit
    if numeric.isdisjoint(cells) or any(looks_numeric(cell.strip("()[]")) for cell in cells.values()):
        return False
    if not row[0] and not any(cell[0].isdigit() for cell in cells.values()):
        return True
    return len(row) > 1 and all(is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in cells.values())


def _in_column_order(split: Split, columns: Sequence[Column]) -> Header | None:
    """Values start at the first row with a number where one belongs."""
    numeric = [i for i, column in enumerate(columns) if column.is_numeric]
    for start, row in enumerate(split.rows[:MAX_TITLE_ROWS]):
        if not numeric or any(_is_amount(cell) for i in numeric for cell in row[i : i + 1]):
            rows = split.rows[start:]
            positions = {c.name: i for i, c in enumerate(columns) if c.required or _is_there(c, i, rows)}
            return Header(start, [], positions)
    return None


def _is_there(column: Column, position: int, rows: list[list[str]]) -> bool:
    """Words where an optional number would stand are some other column."""
    cells = (row[position] for row in rows if position < len(row) and not is_blank(row[position]))
    if column.kind == "time":
        return any(character.isdigit() for cell in cells for character in cell)
    return any(map(_is_amount, cells) if column.is_numeric else cells)


def _is_amount(cell: str) -> bool:
    number, unit = split_amount(cell)
    return looks_numeric(number) and (unit is None or not unit.isalpha() or is_unit(unit))


def _missing(row: _Candidate, columns: Sequence[Column]) -> str:
    from difflib import get_close_matches

    wanted = [column.name for column in columns if column.required] or [column.name for column in columns]
    name = next(name for name in wanted if name not in row.found)
    taken = {position for positions in row.found.values() for position in positions}
    spare = {header_key(split_unit(cell)[0]): cell for i, cell in enumerate(row.cells[:200]) if i not in taken}
    near = get_close_matches(header_key(name), spare, n=1)
    hint = f" (is it {quoted(spare[near[0]])}?)" if near else ""
    return f"there is no column {name!r}{hint}; the header needs {', '.join(wanted)}"
