"""From text to rows of cells: finding the separator, and setting comments aside."""

import csv
import gc
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice

from torpor.errors import InputError
from torpor.files.tables.numbers import looks_numeric

SPACES = " "
WIDE_SPACES = "  "  # aligned columns, whose cells may hold single spaces
MAX_CELLS = 4_000_000
MAX_LINE = 1_000_000

_SEPARATORS = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)  # of two that fit equally, the first wins
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2000
_DECLARED = re.compile(r'"?sep=([^"\w]|\\t)"?[,;\t]*', re.IGNORECASE)
# A spreadsheet's error values start with the comment sign, but are cells.
_COMMENT = re.compile(r"\s*+(#(?!N/A|[A-Z/0]++[!?]|##+[,;\t])|//)")
_RULE = re.compile(r"(?=.*[-=]{3})[-=+|:\s]++$|```\w*$")
_QUOTED = r'"((?:[^"]|"")*+)"(?![^ \t])'
_SPACED_CELLS = {
    SPACES: re.compile(_QUOTED + r"|([^ \t]+(?: [(\[][^()\[\]]{0,20}[)\]])?)"),
    WIDE_SPACES: re.compile(_QUOTED + r"|([^ \t]+(?: [^ \t]+)*+)"),
}
_NEEDS_PATTERN = re.compile(r'["(\[\u00a0\u202f\u2009]')
_UNCUT = re.compile(r"[\t;|,]|\d +[-+]?\d++(?!:)")


@dataclass
class Split:
    separator: str
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    comments: dict[int, str] = field(default_factory=dict)


def split_text(path: object, text: str) -> Split:
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise InputError(path, f"has a line longer than the limit of {MAX_LINE:,} characters")
    if declared := _DECLARED.fullmatch(lines[0]):
        split, lines[0] = Split(declared[1].replace("\\t", "\t")), ""
    else:
        split = Split(_likeliest_separator(lines))
    spaced = split.separator in _SPACED_CELLS
    if (sum(len(line.split()) for line in lines) if spaced else text.count(split.separator)) > MAX_CELLS:
        raise InputError(path, f"has more than the limit of {MAX_CELLS:,} cells")
    with _no_garbage_collection():
        _fill(split, path, lines)
    return split


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Scanning a million new rows for cycles, over and over, takes longer than reading them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _fill(split: Split, path: object, lines: list[str]) -> None:
    start = 0  # the line on which the row being read starts; a quoted cell may run over several

    def content() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(lines, 1):
            if not start and not line[:1].isalnum():
                if not line or _RULE.match(line):
                    continue
                if _COMMENT.match(line):
                    split.comments[number] = line.strip()
                    continue
            start = start or number
            yield line + "\n"
        if start:
            raise InputError(f"{path}, line {start}", "a quotation mark opens a cell and is never closed")

    try:
        for row in split_lines(content(), split.separator):
            if any(row):
                split.rows.append(row)
                split.lines.append(start)
            start = 0
    except csv.Error:
        raise InputError(f"{path}, line {start}", "a cell is too long; is a quotation mark missing?") from None


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator not in _SPACED_CELLS:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield list(map(str.strip, row))
        return
    for line in lines:
        if separator == SPACES and not _NEEDS_PATTERN.search(line):
            yield line.split()
        else:
            cells = _SPACED_CELLS[separator].findall(line.strip())
            yield [bare or quoted.replace('""', '"').strip() for quoted, bare in cells]


def filled_width(row: list[str]) -> int:
    """How many cells a row has before its trailing empty ones."""
    return next((width for width in range(len(row), 0, -1) if row[width - 1]), 0)


def _likeliest_separator(lines: list[str]) -> str:
    content = (line for line in lines if line.strip(" \t,;") and not _COMMENT.match(line))
    sample = [line[:_SAMPLE_WIDTH] for line in islice(content, _SAMPLE_LINES)]
    if sum(map(len, sample)) > 40 * _SAMPLE_WIDTH:
        sample = sample[:40]
    fits = {separator: _fit(sample, separator) for separator in _SEPARATORS}
    fits["\t"] *= 1.01  # spaces cut at tabs too, so they can win by a hair on a file of tabs
    best = max(_SEPARATORS, key=fits.__getitem__)
    return best if fits[best] else ","


def _fit(sample: list[str], separator: str) -> float:
    """How well a separator cuts the lines: into several cells, equally many, that need no more cutting."""
    rows = [row for line in sample for row in split_lines([line], separator) if len(row) > 1]
    if not rows:
        return 0
    ((_, even_rows),) = Counter(map(len, rows)).most_common(1)
    clean = sum(sum(map(_is_clean, row[:30])) / len(row[:30]) for row in rows)
    numeric = sum(any(map(looks_numeric, row[:30])) for row in rows)
    return len(rows) + even_rows / 2 + clean + numeric / 2


def _is_clean(cell: str) -> bool:
    return not _UNCUT.search(cell) or looks_numeric(cell)
