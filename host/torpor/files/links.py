"""Measured radio links: `from,to,delivery[,rssi]` tables and K7 connectivity traces."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from torpor.errors import InputError
from torpor.files.names import lookalike_notes
from torpor.files.tables import Column, FilePath, Grid, Table, read_grid

Link = tuple[str, str]
Sample = tuple[float, float, float | None]  # seconds from the start, delivery, RSSI

MAX_NODES = 10_000
MAX_ROWS = 500_000
_MAX_DELIVERY = 1.05  # frames received twice lift a measured ratio a little above 1
_MAX_SAMPLES = 2_000_000
_COLUMNS = (
    Column("from", "text", aliases=("src", "source", "sender", "tx")),
    Column("to", "text", aliases=("dst", "destination", "receiver", "rx", "target")),
    Column(
        "delivery",
        aliases=("pdr", "prr", "probability", "delivery ratio", "delivery probability"),
        low=0,
        high=_MAX_DELIVERY,
        blank=True,
        unit="fraction",
    ),
    Column("rssi", required=False, aliases=("mean_rssi", "rssi_dbm"), low=-200, high=50, blank=True),
    Column("datetime", "time", required=False, aliases=("timestamp", "time")),
    Column("channel", "integer", required=False, blank=True),
    Column("tx_count", required=False, low=0, blank=True),
)


@dataclass
class MeasuredLinks:
    """Links are directed. One that never delivered is in none of the mappings."""

    names: list[str]
    delivery: dict[Link, float] = field(default_factory=dict)
    rssi: dict[Link, float] = field(default_factory=dict)
    timeline: dict[Link, list[Sample]] = field(default_factory=dict)  # empty unless measured repeatedly
    notes: list[str] = field(default_factory=list)  # warnings for the user


class _Row(NamedTuple):
    seconds: float
    link: Link
    channel: int | None
    delivery: float
    rssi: float | None


class _Round(NamedTuple):
    """One link's part of a measuring round. Of its `tries`, those that failed altogether have no row."""

    seconds: float
    tries: int
    rows: Sequence[_Row]


def read_links(path: FilePath) -> MeasuredLinks:
    return links_in(read_grid(path, max_rows=MAX_ROWS))


def links_in(grid: Grid) -> MeasuredLinks:
    path, table = grid.path, grid.table(_COLUMNS, headerless=True, max_rows=MAX_ROWS)
    if len({*table["from"], *table["to"]}) > MAX_NODES:
        raise InputError(path, f"names more than the limit of {MAX_NODES:,} nodes")
    notes: list[str] = []
    rows = _without_strangers(_measured_rows(table, notes), notes)
    links = MeasuredLinks(sorted({name for row in rows for name in row.link}, key=_natural), notes=notes)
    rows = [row for row in rows if row.link[0] != row.link[1]]
    if not any(row.delivery for row in rows):
        raise InputError(path, "has no link between two nodes with a delivery above 0")
    is_trace = table.has("datetime") and table.has("channel")
    for link, rounds in _trace_rounds(path, rows) if is_trace else _table_rounds(rows):
        _add_link(links, link, rounds)
    listed = {row.link for row in rows}
    if not is_trace and not any((to, sender) in listed for sender, to in listed):
        _mirror(links)
    notes.extend(_weaknesses(links))
    return links


def _measured_rows(table: Table, notes: list[str]) -> list[_Row]:
    """The rows that hold a measurement, in order of time."""
    if blank := [line for line, value in zip(table.lines, table["delivery"], strict=True) if value is None]:
        notes.append(f"lines with no delivery are left out: {_some([str(line) for line in blank])}")
    scale = 100 if _divided_twice(table) else 1
    if scale != 1:
        notes.append(
            f"{table.header_of('delivery')} never exceeds about 0.01 and is finer than tx_count allows, "
            "so it is taken to be 100 times too small and is multiplied by 100"
        )
    start = min(table["datetime"]) if table.has("datetime") else None
    cells = zip(*(table[name] for name in ("datetime", "from", "to", "channel", "delivery", "rssi")), strict=True)
    rows = [
        _Row((time - start).total_seconds() if start else 0.0, (sender, to), channel, min(1.0, value * scale), rssi)
        for time, sender, to, channel, value, rssi in cells
        if value is not None
    ]
    # Beside rows for single channels, one with no channel is their mean.
    by_channel = {row.link for row in rows if row.channel is not None}
    rows = [row for row in rows if row.channel is not None or row.link not in by_channel]
    return sorted(rows, key=lambda row: row.seconds)


def _divided_twice(table: Table) -> bool:
    """Whether the ratios are all tiny, and some stand for less than one of the frames sent."""
    values = [(value, sent) for value, sent in zip(table["delivery"], table["tx_count"], strict=True) if value]
    return all(value <= _MAX_DELIVERY / 100 for value, _ in values) and any(
        sent and value * sent < 0.99 for value, sent in values
    )


def _without_strangers(rows: list[_Row], notes: list[str]) -> list[_Row]:
    """A full matrix pairs each node with itself too. A receiver outside of it was not measured."""
    senders = {row.link[0] for row in rows}
    if len(senders) < 2 or senders != {row.link[0] for row in rows if row.link[0] == row.link[1]}:
        return rows
    if strangers := {row.link[1] for row in rows} - senders:
        notes.append(f"nodes that receive but never send are left out: {_some(sorted(strangers))}")
    return [row for row in rows if row.link[1] in senders]


def _table_rounds(rows: list[_Row]) -> Iterator[tuple[Link, list[_Round]]]:
    moments: dict[Link, dict[float, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        moments[row.link][row.seconds].append(row)
    for link, by_time in moments.items():
        yield link, [_Round(seconds, len(same), same) for seconds, same in by_time.items()]


def _trace_rounds(path: FilePath, rows: list[_Row]) -> Iterator[tuple[Link, list[_Round]]]:
    """In a round every node sends on every channel, so the next begins where a measurement repeats."""
    rounds: list[dict[Link, dict[int | None, _Row]]] = [{}]
    for row in rows:
        if row.channel in rounds[-1].get(row.link, ()):
            rounds.append({})
        rounds[-1].setdefault(row.link, {})[row.channel] = row
    links = dict.fromkeys(row.link for row in rows)
    if len(links) * len(rounds) > _MAX_SAMPLES:
        raise InputError(path, f"its links times its rounds exceed the limit of {_MAX_SAMPLES:,}")
    by_link: dict[Link, list[_Round]] = defaultdict(list)
    for measured in rounds:
        start = min(row.seconds for by_channel in measured.values() for row in by_channel.values())
        heard_on: dict[str, set[int | None]] = defaultdict(set)
        for (sender, _), by_channel in measured.items():
            heard_on[sender].update(by_channel)
        channels = set().union(*heard_on.values()) - {None}
        # The trace may stop in mid-round, and then silence is no failure.
        cut_short = len(rounds) > 1 and measured is rounds[-1]
        for link in links:
            by_channel = measured.get(link, {})
            tries = len(heard_on[link[0]] if cut_short else channels or {None})
            if tries:
                by_link[link].append(_Round(start, 1 if None in by_channel else tries, [*by_channel.values()]))
    yield from by_link.items()


def _add_link(links: MeasuredLinks, link: Link, rounds: list[_Round]) -> None:
    _, delivery, rssi = _mean(
        _Round(0, sum(part.tries for part in rounds), [row for part in rounds for row in part.rows])
    )
    if not delivery:
        return
    links.delivery[link] = delivery
    if rssi is not None:
        links.rssi[link] = rssi
    if rounds[-1].seconds > rounds[0].seconds:
        links.timeline[link] = [_mean(part) for part in rounds]


def _mean(part: _Round) -> Sample:
    levels = [row.rssi for row in part.rows if row.rssi is not None and row.delivery]
    return (part.seconds, sum(row.delivery for row in part.rows) / part.tries, fmean(levels) if levels else None)


def _mirror(links: MeasuredLinks) -> None:
    for values in (links.delivery, links.rssi):
        values.update({(to, sender): value for (sender, to), value in values.items()})
    links.timeline.update({(to, sender): samples for (sender, to), samples in links.timeline.items()})
    links.notes.append("no pair is listed in both directions, so each row is taken to hold for both")


def _weaknesses(links: MeasuredLinks) -> Iterator[str]:
    yield from lookalike_notes(links.names)
    if one_way := [f"{a} to {b}" for a, b in links.delivery if (b, a) not in links.delivery]:
        yield f"links that work one way only cannot carry a reply: {_some(one_way)}"
    joined = {a for a, b in links.delivery if (b, a) in links.delivery}
    if alone := [name for name in links.names if name not in joined]:
        yield f"nodes with no link that works both ways: {_some(alone)}"
    if (best := max(links.delivery.values())) < 0.05:
        yield f"the best delivery is {best:g}, where 1 is every frame; is the column scaled wrongly?"


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:3]) + (f" and {len(items) - 3} more" if len(items) > 3 else "")


def _natural(name: str) -> tuple[str, str]:
    """Sorts n2 before n10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name
