"""Finding the temperatures and run times in ecobee exports, Home Assistant histories and plain tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from torpor.errors import InputError, suggest
from torpor.files.tables import Column, Grid, Table, TimeError, parse_times
from torpor.files.tables.columns import header_key
from torpor.files.temperatures import Unit, unit_in, with_units
from torpor.plan.tune import Activity

_ECOBEE_ROW_SECONDS = 300
_WORDS: dict[str, Activity | None] = {
    **dict.fromkeys(("off", "idle", "false", "no", "fan", "drying"), None),
    **dict.fromkeys(("on", "true", "yes"), "run"),
    "cooling": "cool",
    "heating": "heat",
}
_TEMPERATURE_NAME = re.compile(r"temp")
_OUTDOOR_NAME = re.compile(r"outdoor|outside|exterior|^weather\.")
_DERIVED_NAME = re.compile(r"deviation|delta|diff|offset|target|set_?point|dew|feels|cpu|water")
_INDOOR_NAMES = ("indoor_temperature", "indoor_temp", "indoor", "room_temperature", "room_temp", "inside")
_OUTDOOR_NAMES = ("outdoor_temperature", "outdoor_temp", "outdoor", "outside_temperature", "outside_temp", "outside")


def _optional(name: str, *aliases: str) -> Column:
    return Column(name, required=False, blank=True, aliases=aliases)


def _text(name: str, *aliases: str) -> Column:
    return replace(_optional(name, *aliases), kind="text", default="")


_TIME_COLUMNS = (_text("time_local", "time", "timestamp", "datetime", "last_changed"), _text("date"))
_STATE_COLUMNS = (
    _text("hvac_action", "running", "on", "relay", "hvac_state", "hvac_mode", "state"),
    _text("cooling", "cool", "ac", "compressor"),
    _text("heating", "heat", "heater"),
    _optional("Cool Stage 1", "Cool Stage 1 (sec)"),
    _optional("Heat Stage 1", "Heat Stage 1 (sec)"),
    _optional("Aux Heat 1", "Aux Heat 1 (sec)"),
)
_HISTORY_COLUMNS = (
    _text("entity_id"),
    _text("state"),
    _text("last_changed"),
    _text("hvac_action"),
    _optional("current_temperature"),
)


class Track(NamedTuple):
    """One quantity as the file gives it. None is a reading that is missing."""

    name: str
    times: Sequence[datetime]
    values: Sequence[float | None]
    unit: Unit | None = None


@dataclass(frozen=True)
class Tracks:
    source: str
    indoor: Track
    outdoor: Track | None
    duty: dict[Activity, Track] = field(default_factory=dict)
    # Whether a row is written only when a value changes, so that silence is no gap.
    on_change: bool = False


def find_tracks(grid: Grid, sensor: str | None) -> Tracks:
    """`sensor` names the column or the entity with the room's temperature."""
    if any({"entityid", "state"} <= set(map(header_key, row[:50])) for row in grid.rows[:20]):
        return _history(grid.table(_HISTORY_COLUMNS), sensor)
    names = with_units(*_INDOOR_NAMES, "current_temp", "current_temperature", "temperature", "temp")
    indoor = Column(sensor or "temperature", blank=True, aliases=() if sensor else names)
    outdoor = _optional("outdoor", *with_units(*_OUTDOOR_NAMES))
    table = grid.table([indoor, outdoor, *_TIME_COLUMNS, *_STATE_COLUMNS])
    if not (table.has("date") or table.has("time_local")):
        raise InputError(grid.path, "there is no column 'time'")
    rows = [i for i, value in enumerate(table[indoor.name]) if value is not None]
    times = _times(table, rows, [_moment(table["date"][i], table["time_local"][i]) for i in rows])

    def track(name: str) -> Track:
        header = table.header_of(name)
        return Track(header, times, [table[name][i] for i in rows], unit_in(header))

    is_ecobee = table.has("Cool Stage 1") or table.has("Heat Stage 1") or table.has("Aux Heat 1")
    duty = _run_times(table, rows) if is_ecobee else _states(table, rows)
    return Tracks(
        "ecobee export" if is_ecobee else "table",
        track(indoor.name),
        track("outdoor") if table.has("outdoor") else None,
        {activity: Track(activity, times, values) for activity, values in duty.items()},
    )


def _moment(date: str, time: str) -> str:
    """A date and a time of day may have a column each, or one may hold both."""
    return f"{date} {time}" if date and re.match(r"\d\d?:", time) else time or date


def _times(table: Table, rows: Sequence[int], cells: Sequence[str]) -> list[datetime]:
    try:
        return parse_times(cells) if cells else []
    except TimeError as error:
        raise table.error(rows[error.index], f"{cells[error.index][:40]!r} {error}") from None


def _run_times(table: Table, rows: Sequence[int]) -> dict[Activity, list[float | None]]:
    def shares(*names: str) -> list[float | None]:
        seconds = ([table[name][i] for name in names if table[name][i] is not None] for i in rows)
        return [min(max(*each, 0) / _ECOBEE_ROW_SECONDS, 1) if each else None for each in seconds]

    return {"cool": shares("Cool Stage 1"), "heat": shares("Heat Stage 1", "Aux Heat 1")}


def _states(table: Table, rows: Sequence[int]) -> dict[Activity, list[float | None]]:
    """From words such as `cooling` and `off`, or from numbers, of which the highest is full power."""
    duty: dict[Activity, list[float | None]] = {}
    columns: dict[str, Activity] = {"hvac_action": "run", "cooling": "cool", "heating": "heat"}
    for name, meaning in columns.items():
        if not table.has(name):
            continue
        cells = [table[name][i].lower() for i in rows]
        numbers = [_number(cell) for cell in cells]
        if full := max((abs(number) for number in numbers if number), default=0):
            duty[meaning] = [None if number is None else abs(number) / full for number in numbers]
        for word in sorted(set(cells) & _WORDS.keys()):
            if activity := _WORDS[word]:
                shares = [float(_WORDS[cell] == activity) if cell in _WORDS else None for cell in cells]
                duty[meaning if activity == "run" else activity] = shares
    return duty


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if re.fullmatch(r"[-+]?\d{1,9}([.,]\d*)?", cell) else None


def _history(table: Table, sensor: str | None) -> Tracks:
    entities: dict[str, list[int]] = {}
    for index, name in enumerate(table["entity_id"]):
        entities.setdefault(name, []).append(index)
    times = _times(table, range(len(table)), table["last_changed"])

    def track(name: str) -> Track:
        rows = entities[name]
        is_climate = name.startswith("climate.")
        values = [table["current_temperature"][i] if is_climate else _number(table["state"][i]) for i in rows]
        return Track(name, [times[i] for i in rows], values)

    readable = [name for name in entities if any(value is not None for value in track(name).values)]
    acting = [name for name, rows in entities.items() if any(table["hvac_action"][i] for i in rows)]
    sensors = [name for name in readable if _TEMPERATURE_NAME.search(name) and not _DERIVED_NAME.search(name)]
    outdoors = [name for name in sensors if _OUTDOOR_NAME.search(name) and name != sensor]
    if sensor is None:
        climates = [name for name in readable if name.startswith("climate.")]
        rooms = [name for name in sensors if name not in outdoors + climates]
        sensor = _only(table.path, [name for name in climates if name in acting] or rooms or climates, readable)
    elif sensor not in readable:
        raise InputError("--sensor", f"{table.path} has no readings of {sensor!r}; {suggest(sensor, readable)}")

    duty = {}
    if thermostat := sensor if sensor in acting else acting[0] if len(acting) == 1 else None:
        for activity, values in _states(table, entities[thermostat]).items():
            duty[activity] = track(thermostat)._replace(values=values)
    outdoor = track(outdoors[0]) if outdoors else None
    return Tracks("Home Assistant history", track(sensor), outdoor, duty, on_change=True)


def _only(path: str, candidates: Sequence[str], readable: Sequence[str]) -> str:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(path, f"holds several temperatures; name one with --sensor: {', '.join(candidates[:8])}")
    found = f" (it has {', '.join(readable[:8])}); if one is, name it with --sensor" if readable else ""
    raise InputError(path, f"no entity is named like a room's temperature{found}")
