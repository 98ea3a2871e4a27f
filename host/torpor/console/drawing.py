"""Pieces of a line. All text passes through here, so none is read as markup or as an escape code.

Colour only repeats what a mark or a word says.
"""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from torpor.text import printable

BACKGROUND, PANEL, SELECTED, PLAIN = "#0f141b", "#1b2430", "#263447", "#d8dfe8"
DIM, FAINT, ACCENT = "#8896a8", "#4a596e", "#6cb6ff"
GOOD, WARNING, BAD = "#62d493", "#f2c14e", "#ff7b72"
LEVEL_COLOURS = {"ok": GOOD, "warning": WARNING, "error": BAD}
_BLOCKS = "▁▂▃▄▅▆▇"

Part = str | tuple[str, str] | Text  # text, text with its style, or a finished piece


def line(*parts: Part) -> Text:
    text = Text(no_wrap=True, end="")
    for part in parts:
        if isinstance(part, Text):
            text.append_text(part)
        else:
            words, style = (part, "") if isinstance(part, str) else part
            text.append(printable(words), style)
    return text


def cell(part: Part, width: int, right: bool = False) -> Text:
    """Exactly that wide, and a space after it."""
    text = line(part)
    text.truncate(max(1, width), overflow="ellipsis")
    text.align("right" if right else "left", max(1, width))
    return line(text, " ")


def spread(left: Text, right: Text, width: int) -> Text:
    return line(cell(left, width - right.cell_len - 1), right)


def wrapped(words: str, width: int) -> list[str]:
    shown = printable(words)
    if cell_len(shown) <= width:
        return [shown]
    return textwrap.wrap(shown, max(10, width // 2, width - (cell_len(shown) - len(shown)))) or [""]


def bar(share: float, width: int, colour: str) -> Text:
    full = round(width * min(1.0, max(0.0, share)))
    return line(("━" * full, colour), ("┄" * (width - full), FAINT))


def sparkline(values: Sequence[float | None], width: int, least_range: float = 0.5) -> Text:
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
