"""The widgets: a single line, and a page's rows, of which only those in sight are drawn."""

from bisect import bisect_left
from functools import cache

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from torpor.console.drawing import ACCENT, BACKGROUND, PLAIN, SELECTED, Line, line, shortened
from torpor.console.page import Row

MARGIN = 4  # the cursor's column, and the scroll bar's


@cache
def _style(ground: str, words: str) -> Style:
    return Style(color=PLAIN, bgcolor=ground) + Style.parse(words or "none")


def _strip(text: Line, width: int, ground: str) -> Strip:
    text = shortened(text, width)
    segments = [Segment(words, _style(ground, style)) for words, style in text.spans if words]
    return Strip([*segments, Segment(" " * (width - text.width), _style(ground, ""))], width)


class Bar(Widget):
    def __init__(self, ground: str) -> None:
        super().__init__()
        self._ground = ground
        self._text = line()

    def show(self, text: Line) -> None:
        if text != self._text:
            self._text = text
            self.refresh()

    def render_line(self, y: int) -> Strip:
        return _strip(self._text, self.size.width, self._ground)


class Listing(ScrollView, can_focus=False):
    class Chosen(Message):
        """The row under the cursor was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._stops: list[int] = []
        self._cursor = 0  # among the stops

    @property
    def current(self) -> Row | None:
        return self.rows[self._stops[self._cursor]] if self._stops else None

    @property
    def place(self) -> object:
        """Nothing while the cursor is at the top, so that a new problem comes into sight."""
        return self.current.key if self.current and self._cursor else None

    def show(self, rows: list[Row], place: object, reveal: bool) -> None:
        self.rows = rows
        self._stops = [index for index, row in enumerate(rows) if row.key is not None]
        near = 0 if reveal or place is None else max(0, min(self._cursor, len(self._stops) - 1))
        self._cursor = next((i for i, stop in enumerate(self._stops) if rows[stop].key == place), near)
        self.virtual_size = Size(0, len(rows))
        if reveal:
            self._reveal()
        self.refresh()

    def move(self, key: str) -> bool:
        """Whether the key was one that moves the cursor."""
        page, everything = self.size.height - 1, len(self.rows)
        lines = {"up": -1, "k": -1, "down": 1, "j": 1, "pageup": -page, "pagedown": page}
        step = (lines | {"home": -everything, "end": everything}).get(key)
        if step and self._stops:
            cursor = bisect_left(self._stops, self._stops[self._cursor] + step)
            if step < 0:
                cursor = min(cursor, self._cursor - 1)
            self._cursor = max(0, min(cursor, len(self._stops) - 1))
            self._reveal()
            self.refresh()
        return step is not None

    def _reveal(self) -> None:
        """With the rows that belong to the cursor's, as far as they fit."""
        top = 0
        if self._cursor:
            row = self._stops[self._cursor]
            end = [*self._stops[self._cursor + 1 : self._cursor + 2], len(self.rows)][0]
            top = min(row, max(self.scroll_offset.y, end - self.size.height))
        self.scroll_to(y=top, animate=False, immediate=True, force=True)

    def on_click(self, event: events.Click) -> None:
        row = self.scroll_offset.y + event.y
        if row in self._stops:
            if row == self._stops[self._cursor]:
                self.post_message(self.Chosen())
            self._cursor = self._stops.index(row)
            self.refresh()

    def render_line(self, y: int) -> Strip:
        index = self.scroll_offset.y + y
        if index >= len(self.rows):
            return _strip(line(), self.size.width, BACKGROUND)
        row = self.rows[index]
        selected = row is self.current
        text = line(("▸ " if selected else "  ", f"bold {ACCENT}"), row.draw())
        return _strip(text, self.size.width, SELECTED if selected else BACKGROUND)
