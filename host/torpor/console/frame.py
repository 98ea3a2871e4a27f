"""The lines above and below every page."""

from collections.abc import Iterable, Sequence

from torpor.console.drawing import ACCENT, BACKGROUND, DIM, LEVEL_COLOURS, WARNING, Line, cell, line, spread
from torpor.console.page import Page
from torpor.console.source import Snapshot
from torpor.report.health import MARKS


def title_line(site: Snapshot, width: int) -> Line:
    left = line((" torpor ", f"bold {ACCENT}"), (site.status["site"], "bold"))
    right = line(site.clock(site.now, "%a %d %b %H:%M:%S "))
    if emulation := site.status.get("emulation"):
        speed = f"{emulation['speed']:g}×" if emulation["speed"] else "flat out"
        pace = ("paused", f"bold {WARNING}") if emulation["paused"] else (speed, DIM)
        right = line(("emulated", WARNING), " ", pace if site.status["running"] else "", "  ", right)
    return spread(left, right, width)


def verdict_line(site: Snapshot, width: int) -> Line:
    health = site.health
    words = line((f" {MARKS[health.level]} {health.headline}", "bold"), f"  ·  {health.detail}")
    colours = f"{BACKGROUND} on {LEVEL_COLOURS[health.level]}"
    return line(*((piece, f"{style} {colours}") for piece, style in cell(words, width - 1).spans))


def tabs_line(tabs: Sequence[Page], stack: Sequence[Page]) -> Line:
    if len(stack) > 1:
        trail = "".join(f"{page.title} › " for page in stack[:-1])
        return line((f" {trail}", DIM), (stack[-1].title, f"bold {ACCENT}"))
    return line(
        *(
            line((f"[{number} {tab.title}]", f"bold {ACCENT}"), " ")
            if tab is stack[0]
            else line((f" {number} ", DIM), tab.title, "  ")
            for number, tab in enumerate(tabs, 1)
        )
    )


def hints_line(hints: Iterable[tuple[str, str]], width: int, typing: bool) -> Line:
    """Help and the way out stay in sight, except while their keys would be typed as text."""

    def joined(pairs: Iterable[tuple[str, str]]) -> Line:
        return line(*(line(" ", (key, f"bold {ACCENT}"), (f" {what} ", DIM)) for key, what in pairs))

    if typing:
        return joined([("enter", "accept"), ("esc", "cancel")])
    return spread(joined(hints), joined([("?", "help"), ("q", "quit")]), width)
