"""A question on the news line. It takes each key at once, so that quick typing keeps its order."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rich.cells import cell_len

from torpor.console.drawing import ACCENT, Line, line
from torpor.store.commands import MAX_VALUE


@dataclass
class Prompt:
    question: str
    before: str  # the cursor
    then: Callable[[str], None]
    as_typed: bool = False  # `then` gets the text at each change, and an empty one if the user gives up
    after: str = field(default="", init=False)
    _untouched: bool = field(default=True, init=False)  # typing then replaces what was offered

    def press(self, key: str) -> bool:
        """Whether the question is still open."""
        text = self.before + self.after
        if key == "enter":
            self.then(text)
            return False
        if key == "escape":
            if self.as_typed:
                self.then("")
            return False
        if len(key) == 1:
            self.insert(key)
            return True
        cursor = len(self.before)
        cursor = {"left": max(0, cursor - 1), "right": cursor + 1, "home": 0, "end": len(text)}.get(key, cursor)
        before, after = text[:cursor], text[cursor:]
        edits = {"backspace": (before[:-1], after), "delete": (before, after[1:]), "ctrl+u": ("", after)}
        self._change(*edits.get(key, (before, after)))
        return True

    def insert(self, words: str) -> None:
        before = "" if self._untouched else self.before
        self._change((before + " ".join(words.splitlines()))[: MAX_VALUE + 1], self.after)

    def _change(self, before: str, after: str) -> None:
        self.before, self.after, self._untouched = before, after, False
        if self.as_typed:
            self.then(before + after)

    def drawn(self, width: int) -> Line:
        lead = line((f"{self.question} ", f"bold {ACCENT}"))
        before = self.before[-width:]
        while before and lead.width + cell_len(before) >= width:
            before = before[1:]
        cursor = (self.after[:1] or " ", "reverse")
        return line(lead, (before, "underline" if self._untouched else ""), cursor, self.after[1:])
