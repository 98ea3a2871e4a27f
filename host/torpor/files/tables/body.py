"""The rows of values under a header: what is not one of them, and whether they line up with it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from torpor.errors import InputError
from torpor.files.tables.columns import Column, header_key
from torpor.files.tables.header import Header
from torpor.files.tables.numbers import looks_numeric
from torpor.files.tables.split import SPACES, Split, filled_width, split_lines

_TOTALS = {"total", "totals", "sum", "grandtotal"}
_WHOLE = re.compile(r"[-+]?\d{1,18}")


@dataclass
class Body:
    path: str
    rows: list[list[str]]
    lines: list[int]

    def error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[index]}", cause)

    def cells(self, position: int) -> list[str]:
        return [row[position] if position < len(row) else "" for row in self.rows]


def find_body(path: str, split: Split, header: Header, columns: Sequence[Column]) -> Body:
    # Files joined end to end repeat their header.
    kept = [i for i in range(header.start, len(split.rows)) if split.rows[i] != header.cells]
    body = Body(path, [split.rows[i] for i in kept], [split.lines[i] for i in kept])
    numeric = [header.positions[c.name] for c in columns if c.is_numeric and c.name in header.positions]
    while len(body.rows) > 1 and (_ends_in_remark(body, numeric) or _ends_in_total(body, numeric)):
        del body.rows[-1], body.lines[-1]
    if not body.rows:
        return body
    if header.cells:
        _fit_to_header(body, header, split.separator)
    elif split.separator == ",":
        _check_commas(body, len(columns), numeric)
    if split.separator.startswith(SPACES):
        _check_gaps(body, header, columns)
    if any(c.kind == "text" and header.positions.get(c.name) == 0 for c in columns):
        _check_comments(body, split, header)
    return body


def _ends_in_remark(body: Body, numeric: list[int]) -> bool:
    """Words after the table. A short remark right below it could be a row that lost its values."""
    row = body.rows[-1]
    if not numeric or any(map(looks_numeric, row)) or filled_width(body.rows[0]) < 2:
        return False
    set_apart = body.lines[-1] > body.lines[-2] + 1
    is_sentence = len(row[0].split()) > 2 or ":" in row[0]
    return filled_width(row) == 1 and row[0][0].isalpha() and (set_apart or is_sentence)


def _ends_in_total(body: Body, numeric: list[int]) -> bool:
    """A row called Total is one only if it adds up, since a node could have that name."""
    if header_key(body.rows[-1][0]) not in _TOTALS:
        return False
    for position in numeric:
        try:
            *parts, total = (float(cell.replace(",", ".") or 0) for cell in body.cells(position))
        except ValueError:
            continue
        if len(parts) > 1 and total and math.isclose(sum(parts), total, rel_tol=1e-3):
            return True
    raise body.error(-1, "looks like a row of totals, but does not add up; remove it or rename it")


def _fit_to_header(body: Body, header: Header, separator: str) -> None:
    width, named = len(header.cells), filled_width(header.cells)
    if any(body.rows[0][named:]) and all(len(row) > width for row in body.rows) and _has_row_numbers(body):
        body.rows = [row[1:] for row in body.rows]
    long = [i for i, row in enumerate(body.rows) if len(row) > width and any(row[width:])]
    if long and width == 1:
        body.rows = [[separator.join(row[: filled_width(row)])] for row in body.rows]
    elif long:
        advice = "name every column, and put cells that hold the separator in quotation marks"
        count = filled_width(body.rows[long[0]])
        raise body.error(long[0], f"has {count} cells under a header of {width}; {advice}")


def _has_row_numbers(body: Body) -> bool:
    """Statistics programs number the rows in a column that the header does not name.

    If numbers follow, the first column may as well hold ids, and the unnamed one be the last.
    """
    cells = body.cells(0)
    if len(cells) < 2 or not all(map(_WHOLE.fullmatch, cells)) or looks_numeric(body.rows[0][1]):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def _check_commas(body: Body, known: int, numeric: list[int]) -> None:
    """With no header to count against, `a,1,5,2,5` may well be a at 1.5 and 2.5."""
    first = min(numeric, default=known)
    long = [i for i, row in enumerate(body.rows) if len(row) > known and row[known].isdigit()]
    if long and all(_WHOLE.fullmatch(cell) for row in body.rows for cell in row[first : known + 1] if cell):
        raise body.error(long[0], "its commas could be separators or decimal marks; add a header")


def _check_gaps(body: Body, header: Header, columns: Sequence[Column]) -> None:
    """Spaces cannot show which cell of a short row is the empty one."""
    positions = header.positions
    width = filled_width(header.cells) or max(positions.values()) + 1
    may_be_blank = {positions[c.name] for c in columns if c.blank and c.name in positions}
    unread = set(range(width)) - set(positions.values())
    for index, row in enumerate(body.rows):
        if len(row) < width and any(i < len(row) for i in may_be_blank | unread):
            raise body.error(index, f"has {len(row)} of {width} cells, and spaces do not show which is empty")


def _check_comments(body: Body, split: Split, header: Header) -> None:
    """`#3,1,2` may be a row that was switched off, or a node called #3."""
    top = split.lines[header.start - 1] if header.start else 0
    for line, text in split.comments.items():
        if line > top and text[0] == "#" and text[1:2].isalnum():
            row = next(split_lines([text[:10_000]], split.separator))
            if filled_width(row) == filled_width(body.rows[0]) and any(map(looks_numeric, row)):
                raise InputError(
                    f"{body.path}, line {line}",
                    "could be a comment or a row; put a space after the #, or the name in quotation marks",
                )
