"""From the cells of one column to checked values."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from torpor.files.tables.columns import Column
from torpor.files.tables.numbers import DecimalMark, NumberError, decimal_marks, parse_number
from torpor.files.tables.times import TimeError, parse_times

_NO_VALUE = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "unavailable"}


class CellError(ValueError):
    """`cell` is the first of its column that is wrong."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(f"{quoted(cell)} {cause}" if cell else cause)
        self.cell = cell


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def read_values(cells: Sequence[str], column: Column, unit: str | None, file_mark: DecimalMark) -> list[Any]:
    """`unit` is the header's. Each distinct cell is read once, as logs repeat themselves."""
    distinct = list(dict.fromkeys(cells))
    if column.blank:
        distinct = [cell for cell in distinct if cell and (column.kind == "text" or not is_blank(cell))]
    elif "" in distinct:
        raise CellError("", "is empty")
    values: Sequence[Any] = distinct
    if column.kind == "time":
        try:
            values = parse_times(distinct)
        except TimeError as error:
            raise CellError(distinct[error.index], str(error)) from None
    elif column.kind != "text":
        values = _numbers(distinct, column, unit, file_mark)
    known = dict(zip(distinct, values, strict=True))
    return [known.get(cell, column.default) for cell in cells]


def _numbers(cells: list[str], column: Column, unit: str | None, file_mark: DecimalMark) -> list[float]:
    @cache
    def mark() -> str | None:
        marks = decimal_marks(cells)
        return marks.pop() if len(marks) == 1 else file_mark()

    values = []
    for cell in cells:
        try:
            values.append(_checked(parse_number(cell, mark), column))
        except NumberError as error:
            raise CellError(cell, str(error)) from None
    return values


def _checked(value: float, column: Column) -> float:
    if column.low is not None and value < column.low:
        raise NumberError(f"must be at least {column.low:g}")
    if column.above is not None and value <= column.above:
        raise NumberError(f"must be above {column.above:g}")
    if column.high is not None and value > column.high:
        raise NumberError(f"must be at most {column.high:g}")
    if column.kind != "integer":
        return value
    if not value.is_integer():
        raise NumberError("is not a whole number")
    if abs(value) >= 2**53:
        raise NumberError("is too large")
    return int(value)
