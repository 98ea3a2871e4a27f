"""Reading a room's heat sources."""

from pathlib import Path

from torpor.files.tables import Column, read_table
from torpor.plan.thermostat import MAX_MINUTES, MAX_RISE, MAX_SOURCES

_COLUMNS = [
    Column("time", low=0, high=MAX_MINUTES, unit="min", aliases=("minute", "minutes")),
    Column("rise", low=0, high=MAX_RISE),
]


def read_sources(path: Path, allow_empty: bool = False) -> tuple[list[float], list[float]]:
    """The minute at which each source arrives, and the degrees that it adds."""
    table = read_table(path, _COLUMNS, max_rows=MAX_SOURCES, allow_empty=allow_empty)
    return table["time"], table["rise"]
