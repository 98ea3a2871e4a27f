"""A file as rows of cells, and the table among them."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from torpor.errors import InputError
from torpor.files.tables.columns import Column, split_unit
from torpor.files.tables.header import MAX_TITLE_ROWS, find_header
from torpor.files.tables.numbers import NumberError, decimal_marks, parse_number
from torpor.files.tables.split import split_text
from torpor.files.tables.table import MAX_ROWS, Table
from torpor.files.tables.text import FilePath, read_text
from torpor.files.tables.values import CellError, quoted, read_values


class Grid:
    """`rows` are lists of stripped cells, without empty rows and comments; `lines` are their line numbers."""

    def __init__(self, path: FilePath, text: str) -> None:
        self.path = str(path)
        self._split = split_text(path, text)
        self.rows = self._split.rows
        self.lines = self._split.lines

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}", cause)

    def number(self, row: int, col: int) -> float:
        cell = self.rows[row][col] if col < len(self.rows[row]) else ""
        try:
            return parse_number(cell, lambda: self._decimal_mark)
        except NumberError as error:
            raise self.error(row, f"column {col + 1}: {quoted(cell)} {error}") from None

    def table(
        self,
        columns: Sequence[Column],
        *,
        headerless: bool = False,
        max_rows: int = MAX_ROWS,
        allow_empty: bool = False,
    ) -> Table:
        header = find_header(self.path, self._split, columns, headerless)
        rows, lines = self.rows[header.start :], self.lines[header.start :]
        if len(rows) > max_rows:
            raise InputError(self.path, f"has more than the limit of {max_rows:,} rows")
        if not rows and not allow_empty:
            raise InputError(self.path, "has a header but no rows")
        headers = {name: header.cells[i] if header.cells else name for name, i in header.positions.items()}
        table = Table(self.path, lines, {}, headers)
        for column in columns:
            if (position := header.positions.get(column.name)) is None:
                table.values[column.name] = [column.default] * len(rows)
            else:
                cells = [row[position] if position < len(row) else "" for row in rows]
                table.values[column.name] = self._values(table, column, cells)
        return table

    def _values(self, table: Table, column: Column, cells: list[str]) -> list[Any]:
        header = table.header_of(column.name)
        try:
            values = read_values(cells, column, split_unit(header)[1], lambda: self._decimal_mark)
        except CellError as error:
            raise table.error(cells.index(error.cell), f"{header} {error}") from None
        if column.unique:
            first: dict[Any, int] = {}
            for index, value in enumerate(values):
                if cells[index] and first.setdefault(value, index) != index:
                    line = table.lines[first[value]]
                    raise table.error(index, f"{header} {quoted(cells[index])} is already on line {line}")
        return values

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that the file's other numbers show, or else that its separator implies."""
        marks = decimal_marks(set(chain.from_iterable(self.rows)))
        if len(marks) == 1:
            return marks.pop()
        return "." if not marks and self._split.separator == "," else None


def read_grid(path: FilePath, *, max_rows: int = MAX_ROWS) -> Grid:
    text = read_text(path)
    if text.count("\n") > max(2 * max_rows, 10_000) + MAX_TITLE_ROWS:
        raise InputError(path, f"has more than the limit of {max_rows:,} rows")
    return Grid(path, text)
