"""Numbers as people write them: decimal points or commas, and thousands marks."""

import math
import re
from collections.abc import Callable, Iterable

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*+|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., '])(?:\d{2,3}(?P=group))*\d{3}(?P<rest>(?!(?P=group))[.,]\d*)?"
)
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_MAX_LENGTH = 400
_OTHER_MARK = {".": ",", ",": "."}

DecimalMark = Callable[[], str | None]


class NumberError(ValueError):
    """The cell is no number, or could be two."""


def looks_numeric(cell: str) -> bool:
    cell = cell.translate(_SIGNS)
    return len(cell) <= _MAX_LENGTH and bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def has_two_readings(cell: str) -> bool:
    return bool(_TWO_READINGS.fullmatch(cell.translate(_SIGNS)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks: set[str] = set()
    for cell in cells:
        if len(cell) > _MAX_LENGTH or has_two_readings(cell):
            continue
        cell = cell.translate(_SIGNS)
        if grouped := _GROUPED.fullmatch(cell):
            marks.update(grouped["rest"][0] if grouped["rest"] else _OTHER_MARK.get(grouped["group"], ""))
        elif _PLAIN.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks


def parse_number(cell: str, decimal_mark: DecimalMark) -> float:
    """A finite number. `decimal_mark` is asked only about cells like 1,234."""
    text = cell.translate(_SIGNS)
    if not looks_numeric(text):
        raise NumberError("is not a number")
    if doubt := _TWO_READINGS.fullmatch(text):
        mark, whole = decimal_mark(), text.replace(doubt[1], "")
        if mark is None:
            raise NumberError(f"could be {whole} or a decimal fraction; write {whole} or {text}0")
        text = text if mark == doubt[1] else whole
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise NumberError("is too large")
    return value
