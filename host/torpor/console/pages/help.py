"""The keys and the marks."""

from torpor.console.drawing import ACCENT, cell
from torpor.console.page import Page, Row, section, text_row
from torpor.console.source import Snapshot

_HELP = {
    "Keys": {
        "1-6, tab": "choose a page",
        "↑ ↓ j k": "move; also page up, page down, home and end",
        "enter, esc": "open what is under the cursor; go back",
        "/": "find nodes by name, label, state or kind of problem",
        "o, O": "order the nodes by the next column; reverse the order",
        "s": "change a setting of the node, or switch a device",
        "q": "leave; a controller that you attached to runs on",
    },
    "In an emulation": {"p, + -": "pause; run faster or slower", "f": "inject a fault"},
    "Marks": {"○ ●": "asleep and awake; both are healthy", "▲ ✖": "a warning; a problem"},
}


class Help(Page):
    title = "Help"
    hints = ()

    def rows(self, site: Snapshot, width: int) -> list[Row]:
        rows = []
        for title, entries in _HELP.items():
            lines = [text_row(cell((key, ACCENT), 12), what, key=key) for key, what in entries.items()]
            rows += section(title, lines, width)
        return rows
