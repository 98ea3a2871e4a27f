"""Stored readings, reduced to a fixed number of steps. Each query is short, and memory does not grow with the store."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from torpor.store.database import Store
from torpor.store.status import NodeEntry

_BATCH = 2000
_ROLLED_UP_MS = 3600_000
_LONG_MS = 86_400_000  # a longer window may reach back to readings that were rolled up
_CHANNELS = "SELECT id, scale FROM quantities WHERE address = ? AND name = ?"
_TOTALS = """
    SELECT count(*), total(value) FROM readings WHERE quantity = ?1 AND time >= ?2 AND time < ?3
    UNION ALL SELECT total(count), total(total) FROM hourly WHERE quantity = ?1 AND time >= ?2 AND time < ?3"""
_FIRST = """
    SELECT min(time) FROM (
        SELECT (SELECT min(time) FROM readings WHERE quantity = id AND time >= ?1) AS time FROM quantities
        UNION ALL SELECT (SELECT min(time) FROM hourly WHERE quantity = id AND time >= ?1) FROM quantities)"""


@dataclass(frozen=True)
class Window:
    """In ms since 1970."""

    start: int
    end: int

    def edges(self, steps: int) -> list[int]:
        return [self.start + (self.end - self.start) * step // steps for step in range(steps + 1)]


def window_until(store: Store, end_s: float, longest_s: float) -> Window:
    """It starts with its first reading, so that a young site fills its charts."""
    end = round(1000 * end_s) + 1
    first = store.rows(_FIRST, end - round(1000 * longest_s))[0][0]
    return Window(min(first or end, end - 60_000), end)


def means(store: Store, node: NodeEntry, quantity: str, window: Window, steps: int) -> list[float | None]:
    """None for a step in which the sensor was silent."""
    channels = store.rows(_CHANNELS, node["address"], quantity)
    found: list[float | None] = []
    for start, end in pairwise(window.edges(steps)):
        number = total = 0.0
        for channel, scale in channels:
            for part_number, part_total in store.rows(_TOTALS, channel, start, end):
                number, total = number + part_number, total + part_total / scale
        found.append(total / number if number else None)
    return _bridged(found, window)


def _bridged(values: list[float | None], window: Window) -> list[float | None]:
    """Steps that merely fall between two samples are filled in. A silence stays a gap."""
    known = [(index, value) for index, value in enumerate(values) if value is not None]
    strides = sorted(after[0] - before[0] for before, after in pairwise(known))
    if not strides:
        return values
    hour = _ROLLED_UP_MS * len(values) / (window.end - window.start)
    longest = max(2 * strides[len(strides) // 2], hour + 1 if window.end - window.start > _LONG_MS else 0)
    filled = list(values)
    for (start, first), (end, last) in pairwise(known):
        if end - start <= longest:
            for index in range(start + 1, end):
                filled[index] = first + (last - first) * (index - start) / (end - start)
    return filled


def on_shares(store: Store, node: NodeEntry, quantity: str, window: Window, steps: int, state: int = 1) -> list[float]:
    """The share of each step for which a switch was in that state. Nothing is assumed once its node is silent."""
    until = window.end if node["online"] else round(1000 * (node["last_seen"] or 0))
    edges, shares, step = window.edges(steps), [0.0] * steps, 0
    for start, end in _on_spans(store, node["address"], quantity, state, window.start, min(until, window.end)):
        while start < end:
            while edges[step + 1] <= start:
                step += 1
            stop = min(end, edges[step + 1])
            shares[step] += (stop - start) / (edges[step + 1] - edges[step])
            start = stop
    return shares


def _on_spans(store: Store, address: int, quantity: str, state: int, start: int, end: int) -> Iterator[tuple[int, int]]:
    before = "SELECT value FROM readings WHERE quantity = ? AND time < ? ORDER BY time DESC, number DESC LIMIT 1"
    batch = """SELECT time, number, value FROM readings WHERE quantity = ? AND (time, number) > (?, ?) AND time < ?
               ORDER BY time, number LIMIT ?"""
    for channel, _ in store.rows(_CHANNELS, address, quantity)[-1:]:
        on = any(value == state for (value,) in store.rows(before, channel, start))
        since, after = start, (start, -1)
        while rows := store.rows(batch, channel, *after, end, _BATCH):
            for time, _, value in rows:
                if on:
                    yield since, time
                on, since = value == state, time
            after = rows[-1][:2]
        if on:
            yield since, end
