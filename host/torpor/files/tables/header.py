"""Where a table starts among a file's rows, and which cell of a row belongs to which column."""

from collections.abc import Sequence
from dataclasses import dataclass

from torpor.errors import InputError
from torpor.files.tables.columns import Column, header_key, match_header, split_unit
from torpor.files.tables.numbers import looks_numeric
from torpor.files.tables.split import Split, split_lines
from torpor.files.tables.values import quoted

MAX_TITLE_ROWS = 100


@dataclass(frozen=True)
class Header:
    start: int  # the first row of values
    cells: list[str]  # empty if the file has no header
    positions: dict[str, int]


def find_header(path: str, split: Split, columns: Sequence[Column], headerless: bool) -> Header:
    required = {column.name for column in columns if column.required}
    candidates = [(*candidate, match_header(candidate[2], columns)) for candidate in _candidates(split)]
    if not candidates:
        raise InputError(path, "is empty")
    line, start, cells, found = max(candidates, key=lambda c: (required <= c[3].keys(), len(c[3])))
    if found and required <= found.keys():
        for name, positions in found.items():
            if len(positions) > 1:
                numbers = " and ".join(str(position + 1) for position in positions[:2])
                raise InputError(f"{path}, line {line}", f"columns {numbers} both give {name!r}; keep one")
        return Header(start, cells, {name: positions[0] for name, positions in found.items()})
    if headerless and (header := _in_column_order(split, columns)):
        if not any(c[3] and c[1] <= header.start and len(c[2]) >= len(required) for c in candidates):
            return header
    raise InputError(f"{path}, line {line}", _missing(cells, found, columns))


def _candidates(split: Split) -> list[tuple[int, int, list[str]]]:
    """Line, first row below it and cells of each early row, and of a comment right above the rows."""
    candidates = [(split.lines[i], i + 1, row) for i, row in enumerate(split.rows[:MAX_TITLE_ROWS])]
    above = [line for line in split.comments if not split.lines or line < split.lines[0]]
    if above:
        text = split.comments[above[-1]].lstrip("#/ ")[:10_000]
        candidates.append((above[-1], 0, next(split_lines([text], split.separator), [])))
    return candidates


def _in_column_order(split: Split, columns: Sequence[Column]) -> Header | None:
    """Values start at the first row with a number where one belongs."""
    numeric = [i for i, column in enumerate(columns) if column.kind in ("number", "integer")]
    for start, row in enumerate(split.rows[:MAX_TITLE_ROWS]):
        if not numeric or any(looks_numeric(row[i]) for i in numeric if i < len(row)):
            width = max(max(i for i, cell in enumerate(row, 1) if cell) for row in split.rows[start:])
            present = [(i, column) for i, column in enumerate(columns) if i < width or column.required]
            return Header(start, [], {column.name: i for i, column in present})
    return None


def _missing(cells: list[str], found: dict[str, list[int]], columns: Sequence[Column]) -> str:
    from difflib import get_close_matches

    wanted = [column.name for column in columns if column.required] or [column.name for column in columns]
    name = next(name for name in wanted if name not in found)
    taken = {position for positions in found.values() for position in positions}
    spare = {header_key(split_unit(cell)[0]): cell for i, cell in enumerate(cells[:200]) if i not in taken}
    near = get_close_matches(header_key(name), spare, n=1)
    hint = f" (is it {quoted(spare[near[0]])}?)" if near else ""
    return f"there is no column {name!r}{hint}; the header must name {', '.join(wanted)}"
