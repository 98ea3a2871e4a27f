"""A page is a list of rows made from a snapshot. It holds no widget, and a row is drawn only when it is in sight."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Protocol

from torpor.console.drawing import ACCENT, DIM, FAINT, Line, Part, line, wrapped
from torpor.console.prompt import Prompt
from torpor.console.source import Snapshot


class Desk(Protocol):
    """What a page can ask of the console."""

    def open(self, page: "Page") -> None: ...

    def back(self) -> None: ...

    def ask(self, prompt: Prompt) -> None: ...

    def set(self, node: str, key: str, value: str) -> None: ...

    def request(self, topic: str, content: dict[str, Any], said: str = "") -> None: ...


@dataclass(slots=True)
class Row:
    draw: Callable[[], Line]
    key: Hashable = None  # the cursor stops only on a row with a key, and follows it when rows move
    node: str | None = None  # Enter opens it, unless `enter` is given
    enter: Callable[[Desk], None] | None = None


class Page:
    title = ""
    hints: tuple[tuple[str, str], ...] = (("enter", "open"), ("s", "set"))
    keys_reorder = False  # whether its own keys send the cursor to the top
    node: str | None = None  # whose log and settings it needs

    def header(self, site: Snapshot, width: int) -> Line:
        """Stays above the rows."""
        return line()

    def rows(self, site: Snapshot, width: int) -> list[Row]:
        raise NotImplementedError

    def press(self, key: str, desk: Desk) -> bool:
        """Whether the key was the page's own."""
        return False


def text_row(*parts: Part, key: Hashable = None, node: str | None = None) -> Row:
    return Row(lambda: line(*parts), key, node)


def paragraph(
    lead: Line, words: str, style: str, width: int, key: Hashable = None, node: str | None = None
) -> list[Row]:
    """Wrapped beside its lead."""
    first, *rest = wrapped(words, width - lead.width)
    indent = " " * lead.width
    return [text_row(lead, (first, style), key=key, node=node), *(text_row(indent, (r, style)) for r in rest)]


def section(title: str, rows: list[Row], width: int, aside: str = "") -> list[Row]:
    """Nothing at all if there are no rows."""
    heading = line((title, f"bold {ACCENT}"), (f"  {aside} " if aside else " ", DIM))
    rule = text_row(heading, ("─" * (width - heading.width), FAINT))
    return [rule, *rows, text_row()] if rows else []
