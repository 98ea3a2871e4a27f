"""Names beside the points of a picture, as large as they can be without covering each other."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple
from unicodedata import east_asian_width

from torpor.report.charts import Point
from torpor.report.markup import Html, tag

_SIZES = (11, 10, 9, 8, 6, 4)  # of the letters
_PROMINENT = 13
_LETTER = 0.6  # its width, as a share of its size
_LONGEST = 24
_CELL = 2
_Cells = set[tuple[int, int]]


class Box(NamedTuple):
    x: float  # of its middle
    y: float
    width: float
    height: float

    def cells(self) -> Iterator[tuple[int, int]]:
        columns, rows = (
            range(round((middle - size / 2) / _CELL), round((middle + size / 2) / _CELL))
            for middle, size in ((self.x, self.width), (self.y, self.height))
        )
        return product(columns, rows)


class Label(NamedTuple):
    words: str
    at: Point
    radius: float  # of the mark there
    prominent: bool = False  # gets large letters, however small the others
    hanging: bool = False  # runs down from its mark


def text_width(words: str, size: float) -> float:
    return _LETTER * size * sum(1 + (east_asian_width(letter) in "WF") for letter in words)


def shortened(name: str, longest: int = _LONGEST) -> str:
    return name if len(name) <= longest else name[: longest - 1] + "…"


def placed_labels(labels: Sequence[Label], obstacles: Iterable[Box], width: float) -> list[Html]:
    """Earlier ones get the better places. One that fits nowhere even in the smallest letters is left out."""
    marks = [Box(*label.at, 2 * label.radius, 2 * label.radius) for label in labels]
    fixed = {cell for box in (*obstacles, *marks) for cell in box.cells()}
    best: list[Html] = []
    for size in _SIZES:
        taken = set(fixed)
        fitted = (
            (label.prominent and _fit(label, _PROMINENT, taken, width)) or _fit(label, size, taken, width)
            for label in labels
        )
        best = max(best, [text for text in fitted if text], key=len)
        if len(best) == len(labels):
            break
    return best


def _places(label: Label, size: float, width: float) -> Iterator[Box]:
    (x, y), length = label.at, text_width(label.words, size)
    across, down = label.radius + length / 2 + 2 * _CELL, label.radius + size / 2 + _CELL
    if label.hanging:
        yield Box(x, y + across, size, length)
        return
    aside = max(0.0, length / 2 - label.radius)
    for right, lower in (0, down), (0, -down), (across, 0), (-across, 0), *product((aside, -aside), (down, -down)):
        yield Box(max(length / 2, min(width - length / 2, x + right)), y + lower, length + _CELL, size)


def _fit(label: Label, size: float, taken: _Cells, width: float) -> Html | None:
    box = next((box for box in _places(label, size, width) if taken.isdisjoint(box.cells())), None)
    if box is None:
        return None
    taken.update(box.cells())
    style = f"font-size: {size}px; stroke-width: {math.ceil(size / 4)}"
    turn = f"rotate(-90 {box.x:.1f} {box.y:.1f})" if label.hanging else None
    return tag("text.middle.name", label.words, x=box.x, y=box.y + 0.35 * size, style=style, transform=turn)
