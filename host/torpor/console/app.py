"""The console's one screen: it follows the source, and hands keys to the page that is open."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal
from textual.theme import Theme
from textual.widgets import Input, Static

from torpor.console import frame
from torpor.console.drawing import ACCENT, BACKGROUND, BAD, DIM, FAINT, PANEL, PLAIN, line
from torpor.console.listing import MARGIN, Listing
from torpor.console.page import Page
from torpor.console.pages.activity import Activity, command_line
from torpor.console.pages.devices import Devices
from torpor.console.pages.emulation import Faults, pace_request
from torpor.console.pages.help import Help
from torpor.console.pages.node import NodeDetail, Settings
from torpor.console.pages.nodes import Nodes
from torpor.console.pages.overview import Overview
from torpor.console.pages.schedule import Schedule
from torpor.console.pages.tree import Tree
from torpor.console.source import Snapshot, Source
from torpor.errors import InputError

_POLL_S = 0.4
_NOTICE_S = 8
_THEME = Theme("torpor", ACCENT, foreground=PLAIN, background=BACKGROUND, surface=BACKGROUND, panel=PANEL)


class _Question(NamedTuple):
    then: Callable[[str], None]
    as_typed: bool


class Console(App[None]):
    TITLE = "torpor console"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS = f"""
    Static, #question {{ height: 1; text-wrap: nowrap; text-overflow: ellipsis; }}
    #title, #tabs, #hints, #question, #answer {{ background: $panel; }}
    Listing {{
        height: 1fr; overflow: hidden auto; background: $background;
        scrollbar-size-vertical: 1; scrollbar-color: {FAINT}; scrollbar-background: $background;
    }}
    #question {{ display: none; }}
    #prompt {{ width: auto; max-width: 70%; }}
    #answer {{ width: 1fr; }}
    """

    def __init__(self, source: Source, ended: Callable[[], bool] = lambda: False) -> None:
        """It closes by itself once `ended` says so."""
        super().__init__()
        self.site: Snapshot | None = None
        self.listing = Listing()
        self._source = source
        self._ended = ended
        self._table = Nodes()
        self._tabs: list[Page] = [Overview(), self._table, Tree(), Schedule(), Devices(), Activity()]
        self._stack = [self._tabs[0]]
        self._places: list[object] = []  # of the cursor, on the pages under the open one
        self._lines = {
            name: Static(id=name) for name in ("title", "verdict", "tabs", "header", "news", "hints")
        }
        self._prompt = Static(id="prompt")
        self._answer = Input(id="answer", compact=True)
        self._asking = Horizontal(self._prompt, self._answer, id="question")
        self._question: _Question | None = None
        self._notice, self._notice_until = line(), 0.0
        self._read_now = asyncio.Event()
        self._writing = asyncio.Lock()  # keeps commands in the order of their keys

    @property
    def page(self) -> Page:
        return self._stack[-1]

    def compose(self) -> ComposeResult:
        *above, news, hints = self._lines.values()
        yield from (*above, self.listing, news, self._asking, hints)

    def on_mount(self) -> None:
        self.register_theme(_THEME)
        self.theme = _THEME.name
        self._put("verdict", line((" Waiting for the controller…", DIM)))
        self.run_worker(self._follow())

    def on_resize(self) -> None:
        self.call_after_refresh(self._redraw)

    async def _follow(self) -> None:
        while not self._ended():
            self._read_now.clear()
            wanted = set(self.site.wanted) if self.site else set()
            try:
                self.site = await asyncio.to_thread(self._source.read, self.page.node, wanted)
            except (InputError, OSError) as error:
                self._tell(str(error), BAD)
            self._redraw()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._read_now.wait(), _POLL_S)
        self.exit()

    def _redraw(self) -> None:
        self._draw(self.listing.place, reveal=False)

    def _draw(self, place: object = None, reveal: bool = True) -> None:
        site, width = self.site, self.size.width
        if site is None:
            return
        self._put("title", frame.title_line(site, width))
        self._put("verdict", frame.verdict_line(site, width))
        self._put("tabs", frame.tabs_line(self._tabs, self._stack))
        self._put("header", line("  ", self.page.header(site, width - MARGIN)))
        self._put("news", line(" ", self._news(site)))
        self._put("hints", frame.hints_line(self._hints(), width))
        self.listing.show(self.page.rows(site, width - MARGIN), place, reveal)

    def _put(self, name: str, text: Text) -> None:
        if self._lines[name].content != text:
            self._lines[name].update(text, layout=False)

    def _news(self, site: Snapshot) -> Text:
        if time.monotonic() < self._notice_until:
            return self._notice
        return command_line(site, site.commands[0]) if site.commands else line()

    def _hints(self) -> list[tuple[str, str]]:
        if self._question:
            return [("enter", "accept"), ("esc", "cancel")]
        if len(self._stack) > 1:
            return [*self.page.hints, ("esc", "back")]
        steering = [("p", "pause"), ("+-", "speed"), ("f", "faults")] if self._emulation() else []
        return [*self.page.hints, *steering]

    def _emulation(self) -> dict[str, Any] | None:
        return self.site.status.get("emulation") if self.site else None

    def _tell(self, words: str, style: str = "") -> None:
        self._notice = line(("✖ " * (style == BAD) + words, style))
        self._notice_until = time.monotonic() + _NOTICE_S * bool(words)

    async def on_event(self, event: events.Event) -> None:
        """Keys are taken before any widget sees them, so that quick typing keeps its order."""
        if not (isinstance(event, events.Key) and not event.is_forwarded and self._take(event)):
            await super().on_event(event)

    def _take(self, event: events.Key) -> bool:
        key = event.character if event.is_printable and event.character else event.key
        if key == "ctrl+c" or (key == "q" and not self._question):
            self.exit()
        elif self._question:
            if key != "escape":
                return False
            self._end_question("" if self._question.as_typed else None)
        elif self.page.press(key, self):
            self._redraw()
        else:
            return self.listing.move(key) or self._navigate(key) or self._steer(key)
        return True

    def _navigate(self, key: str) -> bool:
        numbers = {str(number): tab for number, tab in enumerate(self._tabs, 1)}
        row = self.listing.current
        node = self.page.node or (row.node if row else None)
        if key in numbers:
            self._switch(numbers[key])
        elif key in ("tab", "shift+tab"):
            index = self._tabs.index(self._stack[0]) + (1 if key == "tab" else -1)
            self._switch(self._tabs[index % len(self._tabs)])
        elif key == "/":
            self._switch(self._table)
            self._table.press(key, self)
        elif key == "enter":
            self.on_listing_chosen()
        elif key in ("escape", "backspace"):
            self.back()
        elif key == "?":
            self.open(Help())
        elif key == "s" and node:
            self.open(Settings(node))
        elif key == "f" and self._emulation():
            self.open(Faults(node))
        else:
            return False
        return True

    def _steer(self, key: str) -> bool:
        emulation = self._emulation()
        change = pace_request(key, emulation) if emulation else None
        if emulation and change:
            emulation |= change  # so that a second key builds on the first, before the next status shows it
            self.request("emulation", change)
        return change is not None

    def on_listing_chosen(self) -> None:
        row = self.listing.current
        if row and row.enter:
            row.enter(self)
        elif row and row.node:
            self.open(NodeDetail(row.node))

    def _switch(self, tab: Page) -> None:
        self._stack, self._places = [tab], []
        self._turn_page(None)

    def _turn_page(self, place: object) -> None:
        self._draw(place)
        self.call_after_refresh(self._read_now.set)

    def open(self, page: Page) -> None:
        if (type(page), page.node) != (type(self.page), self.page.node):
            self._stack.append(page)
            self._places.append(self.listing.place)
            self._turn_page(None)

    def back(self) -> None:
        if self._places:
            self._stack.pop()
            self._turn_page(self._places.pop())

    def ask(self, prompt: str, value: str, then: Callable[[str], None], as_typed: bool = False) -> None:
        self._question = _Question(then, as_typed)
        self._prompt.update(line((f" {prompt} ", f"bold {ACCENT}")))
        self._answer.value = line(value).plain
        self._asking.display = True
        self.screen.set_focus(self._answer)
        self._redraw()

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._question and self._question.as_typed:
            self._question.then(event.value)
            self._draw()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self._end_question(event.value)

    def _end_question(self, answer: str | None) -> None:
        question, self._question = self._question, None
        self.screen.set_focus(None)
        self._asking.display = False
        if question and answer is not None:
            question.then(answer)
        self._redraw()

    def set(self, node: str, key: str, value: str) -> None:
        if self.site and node in self.site.nodes:
            self.run_worker(self._write("", self._source.set, self.site.nodes[node], key, value))

    def request(self, topic: str, content: dict[str, Any], said: str = "") -> None:
        self.run_worker(self._write(said, self._source.request, topic, content))

    async def _write(self, said: str, write: Callable[..., None], *arguments: object) -> None:
        async with self._writing:
            try:
                await asyncio.to_thread(write, *arguments)
                self._tell(said)
            except (InputError, OSError) as error:
                self._tell(str(error), BAD)
        self._read_now.set()
