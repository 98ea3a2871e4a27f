"""Numbers as people write them: decimal points or commas, and thousands marks."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain

_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009’－．０１２３４５６７８９", "--   '-.0123456789")
_PLAIN = re.compile(r"[-+]?(\d++[.,]?\d*+|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., '])(?:\d{3}(?P=group)|(?<=,)\d\d,)*\d{3}(?P<rest>(?!(?P=group))[.,]\d*)?"
)
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN_COLUMN = re.compile(r"[-+.0-9eE]+")
_HUNDREDS = re.compile(r"[-+]?\d{3}")
_MAX_LENGTH = 400
_OTHER_MARK = {".": ",", ",": "."}


class NumberError(ValueError):
    """The cell is no number, or could be two."""


class NumberStyle:
    """Reads one column's numbers. Whether 1,234 is a fraction is settled by the numbers around it."""

    def __init__(self, cells: Sequence[str], file_marks: Callable[[], set[str]], separator: str) -> None:
        self._cells = cells
        self._file_marks = file_marks
        self._separator = separator

    def parse(self, cell: str) -> float:
        text = cell if cell.isascii() else cell.translate(_SIGNS)
        if doubt := _TWO_READINGS.fullmatch(text):
            text = self._settle(text, doubt[1])
        elif len(text) > _MAX_LENGTH or not _PLAIN.fullmatch(text):
            text = _ungrouped(text)
        value = float(text.replace(",", "."))
        if not math.isfinite(value):
            raise NumberError("is too large")
        return value

    def parse_plain(self) -> list[float] | None:
        """The whole column at once, if it is written as a program would; that is most columns."""
        if not _PLAIN_COLUMN.fullmatch("".join(self._cells)):
            return None
        try:
            if doubt := next(filter(_TWO_READINGS.fullmatch, self._cells), None):
                return list(map(float, self._cells)) if self._settle(doubt, ".") == doubt else None
            return list(map(float, self._cells))
        except ValueError:
            return None

    def _settle(self, text: str, mark: str) -> str:
        whole = text.replace(mark, "")
        if len(self._shown_marks) == 1:
            return text if mark in self._shown_marks else whole
        if mark == self._usual_mark and (not self._shown_marks or self._separator == ","):
            return text
        raise NumberError(f"could be {whole} or a decimal fraction; write {whole} or {text}0")

    @cached_property
    def _shown_marks(self) -> set[str]:
        return decimal_marks(self._cells) or self._file_marks()

    @cached_property
    def _usual_mark(self) -> str | None:
        """The decimal mark that goes with the separator, unless 1.600 stands beside the likes of 800."""
        if self._separator != "," and any(map(_HUNDREDS.fullmatch, self._cells)):
            return None
        return "," if self._separator == ";" else "."


def looks_numeric(cell: str) -> bool:
    if len(cell) > _MAX_LENGTH:
        return False
    cell = cell.translate(_SIGNS)
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def decimal_marks(*columns: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks: set[str] = set()
    # Digits other than 0 are alike here, which leaves few cells to look at.
    text = "\n".join(chain(*columns)).translate(str.maketrans("23456789", "1" * 8))
    for cell in set(text.translate(_SIGNS).split("\n")):
        if len(cell) > _MAX_LENGTH or _TWO_READINGS.fullmatch(cell):
            continue
        if grouped := _GROUPED.fullmatch(cell):
            marks.update(grouped["rest"][0] if grouped["rest"] else _OTHER_MARK.get(grouped["group"], ""))
        elif _PLAIN.fullmatch(cell):
            marks.update(mark for mark in ".," if mark in cell)
    return marks


def _ungrouped(text: str) -> str:
    grouped = _GROUPED.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if grouped is None:
        raise NumberError("is not a number")
    return text.replace(grouped["group"], "")
