"""From text to rows of cells: finding the separator, and setting comments aside."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from torpor.errors import InputError
from torpor.files.tables.numbers import looks_numeric

SPACES = " "
WIDE_SPACES = "  "  # aligned columns, whose cells may hold single spaces
MAX_CELLS = 4_000_000

_SEPARATORS = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)  # of two that fit equally, the first wins
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# A spreadsheet's error values start with the comment sign, but are cells.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//)")
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*")
_SPACED_CELLS = {
    SPACES: re.compile(r'"((?:[^"]|"")*+)"(?![^ \t])|([^ \t]+(?: [(\[][^()\[\]]{0,20}[)\]])?)'),
    WIDE_SPACES: re.compile(r'"((?:[^"]|"")*+)"(?![^ \t])|([^ \t]+(?: [^ \t]+)*+)'),
}


@dataclass
class Split:
    separator: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    comments: dict[int, str] = field(default_factory=dict)


def split_text(path: object, text: str, separator: str | None = None) -> Split:
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0].strip(" ")):
        separator, lines[0] = declared[1], ""
    split = Split(separator or _likeliest_separator(lines))
    if text.count(split.separator) > MAX_CELLS and not split.separator.startswith(SPACES):
        raise InputError(path, f"has more than the limit of {MAX_CELLS:,} cells")
    line = 0  # where the row being read starts; a quoted cell may run over several lines
    cells_left = MAX_CELLS

    def content() -> Iterator[str]:
        nonlocal line
        for number, text in enumerate(lines, 1):
            if not line and (not text or _RULE.fullmatch(text[:_SAMPLE_WIDTH])):
                continue
            if not line and _COMMENT.match(text):
                split.comments[number] = text.strip()
                continue
            line = line or number
            yield text + "\n"
        if line:
            raise InputError(f"{path}, line {line}", "a quotation mark opens a cell and is never closed")

    try:
        for row in split_lines(content(), split.separator):
            if any(row):
                split.rows.append(row)
                split.lines.append(line)
            line = 0
            cells_left -= len(row)
            if cells_left < 0:
                raise InputError(path, f"has more than the limit of {MAX_CELLS:,} cells")
    except csv.Error:
        raise InputError(f"{path}, line {line}", "a cell is too long; is a quotation mark missing?") from None
    return split


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if pattern := _SPACED_CELLS.get(separator):
        for line in lines:
            cells = islice(pattern.finditer(line.strip()), MAX_CELLS + 1)
            yield [cell[2] or cell[1].replace('""', '"').strip() for cell in cells]
    else:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield list(map(str.strip, row))


def _likeliest_separator(lines: list[str]) -> str:
    content = (line for line in lines if line.strip(" \t,;") and not _COMMENT.match(line))
    sample = [line[:_SAMPLE_WIDTH] for line in islice(content, _SAMPLE_LINES)]
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=fits.__getitem__)
    return best if fits[best] else ","


def _fit(sample: list[str], separator: str) -> float:
    """How well a separator cuts the lines: into several cells, equally many, that are clean."""
    rows = [row for line in sample for row in split_lines([line], separator) if len(row) > 1]
    if not rows:
        return 0
    ((_, even_rows),) = Counter(map(len, rows)).most_common(1)
    clean = sum(sum(map(_is_clean, row)) / len(row) for row in rows)
    return len(rows) + even_rows / 2 + clean / 4


def _is_clean(cell: str) -> bool:
    """Whether a cell shows no sign that it should have been cut elsewhere."""
    return looks_numeric(cell) or not re.search(r"[\t;|,]|\d +[-+]?\d+(?![\d:])", cell)
