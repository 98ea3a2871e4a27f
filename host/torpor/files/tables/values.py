"""From the cells of one column to checked values."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from torpor.files.tables.columns import Column
from torpor.files.tables.numbers import NumberError, NumberStyle
from torpor.files.tables.times import TimeError, parse_times
from torpor.files.tables.units import conversion

_NO_VALUE = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "unavailable"}
_WITH_UNIT = re.compile(r"([-+]?)([$€£¥]?) ?(.{0,60}\d)\s?([^\d\s.,][^\d\s]{0,9})?")
_BOOKED_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_FLOATED_ID = re.compile(r"\d+\.0")
_CURRENCIES = ("$", "€", "£", "¥")

StyleOf = Callable[[Sequence[str]], NumberStyle]


class CellError(ValueError):
    """`cell` is the first of its column that is wrong."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(f"{quoted(cell)} {cause}" if cell else cause)
        self.cell = cell


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def is_blank(cell: str) -> bool:
    return cell.lower() in _NO_VALUE


def split_amount(cell: str) -> tuple[str, str | None]:
    """`90 %`, `$5` and `3 ft` as a number and a unit."""
    if cell[-1:].isdigit() and cell[0].isdigit():
        return cell, None
    if negative := _BOOKED_NEGATIVE.fullmatch(cell):
        return "-" + (negative[1] or negative[2]), None
    match = _WITH_UNIT.fullmatch(cell)
    if match is None or (match[2] and match[4]):
        return cell, None
    return match[1] + match[3], match[2] or match[4]


def read_values(cells: Sequence[str], column: Column, unit: str | None, style_of: StyleOf) -> list[Any]:
    """`unit` is the header's. Each distinct cell is read once, as logs repeat themselves."""
    distinct = list(dict.fromkeys(cells))
    if column.blank:
        distinct = [cell for cell in distinct if cell and (column.kind == "text" or not is_blank(cell))]
    elif "" in distinct:
        raise CellError("", "is empty")
    values: Sequence[Any]
    if column.kind == "time":
        try:
            values = parse_times(distinct)
        except TimeError as error:
            raise CellError(distinct[error.index], str(error)) from None
    elif column.is_numeric:
        values = _numbers(distinct, column, unit, style_of)
    elif all(map(_FLOATED_ID.fullmatch, distinct)):
        values = [cell.removesuffix(".0") for cell in distinct]  # ids that a program took for numbers
    else:
        values = [cell.replace("\u00a0", " ") for cell in distinct]
    known = dict(zip(distinct, values, strict=True))
    return [known.get(cell, column.default) for cell in cells]


def _numbers(cells: list[str], column: Column, header_unit: str | None, style_of: StyleOf) -> list[float]:
    if plain := style_of(cells).parse_plain():
        with suppress(NumberError):  # the slower way below finds the cell at fault
            factor = _factor(None, header_unit, column.wanted_unit)
            return [_checked(value * factor, column) for value in plain]
    amounts = [split_amount(cell) for cell in cells]
    style = style_of([number for number, _ in amounts])
    factors: dict[str | None, float] = {}
    values = []
    for cell, (number, unit) in zip(cells, amounts, strict=True):
        try:
            value = style.parse(number)
            if unit not in factors:
                factors[unit] = _factor(unit, header_unit, column.wanted_unit)
                if sum(currency in factors for currency in _CURRENCIES) > 1:
                    raise NumberError("is in another currency than the rows above")
            values.append(_checked(value * factors[unit], column))
        except NumberError as error:
            raise CellError(cell, str(error)) from None
    return values


def _factor(cell_unit: str | None, header_unit: str | None, wanted: str | None) -> float:
    stated = cell_unit or header_unit
    if not stated or (not wanted and stated in (header_unit, *_CURRENCIES)):
        return 1.0
    if not wanted:
        raise NumberError("is not a plain number")
    factor = conversion(stated, wanted)
    if factor is None and not cell_unit and wanted == "fraction":
        return 1.0  # the brackets hold a remark, and the range is checked anyway
    if factor is None:
        raise NumberError(f"is in {quoted(stated)}, which cannot be turned into {wanted}")
    return factor


def _checked(value: float, column: Column) -> float:
    if column.low is not None and value < column.low:
        raise NumberError(f"must be at least {column.low:g}")
    if column.above is not None and value <= column.above:
        raise NumberError(f"must be above {column.above:g}")
    if column.high is not None and value > column.high:
        if column.wanted_unit == "fraction":
            raise NumberError("must be at most 1; if these are percentages, add (%) to the header")
        raise NumberError(f"must be at most {column.high:g}")
    if abs(value) >= (2**53 if column.kind == "integer" else math.inf):
        raise NumberError("is too large")
    if column.kind != "integer":
        return value
    if not value.is_integer():
        raise NumberError("is not a whole number")
    return int(value)
