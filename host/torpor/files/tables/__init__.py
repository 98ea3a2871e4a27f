"""The one reader for every table that torpor takes; docs/files.md says what it accepts."""

from collections.abc import Sequence

from torpor.files.tables.columns import Column
from torpor.files.tables.grid import Grid, read_grid
from torpor.files.tables.table import MAX_ROWS, Table
from torpor.files.tables.text import FilePath, composed, read_bytes, read_text
from torpor.files.tables.times import TimeError, parse_times

__all__ = [
    "Column",
    "FilePath",
    "Grid",
    "Table",
    "TimeError",
    "composed",
    "parse_times",
    "read_bytes",
    "read_grid",
    "read_table",
    "read_text",
]


def read_table(
    path: FilePath,
    columns: Sequence[Column],
    *,
    headerless: bool = False,
    max_rows: int = MAX_ROWS,
    allow_empty: bool = False,
) -> Table:
    """The given columns of a file. With `headerless`, a file with no header is taken in column order."""
    grid = read_grid(path, max_rows=max_rows)
    return grid.table(columns, headerless=headerless, max_rows=max_rows, allow_empty=allow_empty)
