"""Pieces of a line. All text passes through here, so none is read as markup or as an escape code.

Colour only repeats what a mark or a word says.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len, set_cell_size

from torpor.text import printable

BACKGROUND, PANEL, SELECTED, PLAIN = "#0f141b", "#1b2430", "#263447", "#d8dfe8"
DIM, FAINT, ACCENT = "#8896a8", "#4a596e", "#6cb6ff"
GOOD, WARNING, BAD = "#62d493", "#f2c14e", "#ff7b72"
LEVEL_COLOURS = {"ok": GOOD, "warning": WARNING, "error": BAD}
_BLOCKS = "▁▂▃▄▅▆▇"


@dataclass(slots=True)
class Line:
    """Pieces of text with their styles. Rich's `Text` takes ten times as long to fill a screen."""

    spans: list[tuple[str, str]]
    width: int  # in cells

    @property
    def plain(self) -> str:
        return "".join(words for words, _ in self.spans)

    def cut(self, width: int) -> "Line":
        if self.width <= width:
            return self
        spans, left = [], width
        for words, style in self.spans:
            if cell_len(words) >= left:
                spans.append((set_cell_size(words, left), style))
                break
            spans.append((words, style))
            left -= cell_len(words)
        return Line(spans, width)


Part = str | tuple[str, str] | Line  # text, text with its style, or a finished piece


def line(*parts: Part) -> Line:
    spans, width = [], 0
    for part in parts:
        if isinstance(part, Line):
            spans += part.spans
            width += part.width
        else:
            words, style = (part, "") if isinstance(part, str) else part
            words = words if words.isprintable() else printable(words)
            spans.append((words, style))
            width += cell_len(words)
    return Line(spans, width)


def shortened(text: Line, width: int) -> Line:
    if text.width <= width:
        return text
    kept = text.cut(max(0, width - 1))
    return line(kept, ("…", kept.spans[-1][1]))


def cell(part: Part, width: int, right: bool = False) -> Line:
    """Exactly that wide, and a space after it."""
    text = shortened(line(part), width)
    padding = " " * (width - text.width)
    return line(padding, text, " ") if right else line(text, padding + " ")


def spread(left: Line, right: Line, width: int) -> Line:
    return line(cell(left, width - right.width - 1), right)


def wrapped(words: str, width: int) -> list[str]:
    shown = printable(words)
    if cell_len(shown) <= width:
        return [shown]
    return textwrap.wrap(shown, max(10, width // 2, width - (cell_len(shown) - len(shown)))) or [""]


def bar(share: float, width: int, colour: str) -> Line:
    full = round(width * min(1.0, max(0.0, share)))
    return line(("━" * full, colour), ("┄" * (width - full), FAINT))


def sparkline(values: Sequence[float | None], width: int, least_range: float = 0.5) -> Line:
    """`least_range` keeps a sensor's noise from looking like news."""
    known = [value for value in values if value is not None]
    if not known:
        return line(" " * width)
    span = max(max(known) - min(known), least_range)
    low = min(known) if min(known) <= 0 else (min(known) + max(known) - span) / 2
    picked = [values[((2 * column + 1) * len(values)) // (2 * width)] for column in range(width)]
    top = len(_BLOCKS) - 1
    return line(("".join(" " if v is None else _BLOCKS[round(top * (v - low) / span)] for v in picked), ACCENT))


def short_duration(seconds: float) -> str:
    """In whole units, so that a countdown keeps its width."""
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(0, seconds):.0f} s"
