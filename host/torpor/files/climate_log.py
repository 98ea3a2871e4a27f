"""A room's temperature log, in °C and in order, with a note of everything that was inferred or dropped."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from statistics import median

import numpy as np

from torpor.errors import InputError
from torpor.files.climate_sources import Track, find_tracks
from torpor.files.tables import FilePath, read_grid
from torpor.files.temperatures import Unit, celsius
from torpor.files.weather import Weather
from torpor.plan.tune import MAX_DAYS, Log, Series

MAX_ROWS = 600_000
_INDOOR_RANGE = (-20, 55)
_OUTDOOR_RANGE = (-70, 60)
_EITHER_UNIT = (32, 50)  # a hot room in °C, or a cold one in °F
_MAX_JUMP = 10
_MIN_GAP, _MAX_GAP, _ON_CHANGE_GAP, _OUTDOOR_GAP = 15, 180, 360, 360  # minutes


@dataclass(frozen=True)
class ClimateLog:
    """The minutes of `log` count from `start`. `unit` is the file's; `log` is in °C."""

    source: str
    sensor: str
    unit: Unit
    start: datetime
    log: Log
    notes: tuple[str, ...]

    def with_weather(self, weather: Weather) -> "ClimateLog":
        minutes = np.arange(0, self.log.indoor.minutes[-1] + 30, 30.0)
        start = self.start.replace(tzinfo=None)
        values = np.array([weather.at(start + timedelta(minutes=minute)) for minute in minutes])
        notes = self.notes
        covered = (start - weather.start).total_seconds() + 60 * self.log.indoor.minutes[[0, -1]]
        if weather.yearly or covered[0] < -3600 or covered[1] > weather.seconds[-1] + 3600:
            notes += ("The weather file is not a record of the log's own days, so it explains them less well.",)
        if self.start.utcoffset() == timedelta(0):
            notes += ("The log's times are UTC, and the weather file's are taken to be so too.",)
        return replace(self, log=replace(self.log, outdoor=Series(minutes, values, _OUTDOOR_GAP)), notes=notes)


def read_climate_log(path: FilePath, *, unit: Unit | None = None, sensor: str | None = None) -> ClimateLog:
    """`unit` is needed only where neither the header nor the values show it."""
    grid = read_grid(path, max_rows=MAX_ROWS)
    if grid.rows and grid.rows[0][0].upper() == "LOCATION" and len(grid.rows[-1]) > 30:
        raise InputError(path, "is an EPW weather file, not a room's log; give it to --weather")
    tracks = find_tracks(grid, sensor)
    notes: list[str] = []
    unit = _unit(path, tracks.indoor, unit, notes)
    end = max(tracks.indoor.times)
    start = min(time for time in tracks.indoor.times if end - time <= timedelta(days=MAX_DAYS))
    if start > min(tracks.indoor.times):
        notes.append(f"Only the last {MAX_DAYS} days are used.")

    indoor = _temperatures(tracks.indoor, start, unit, _INDOOR_RANGE, notes)
    recent = indoor.minutes >= 0
    indoor = indoor._replace(minutes=indoor.minutes[recent], values=indoor.values[recent])
    if not np.isfinite(indoor.values).any():
        raise InputError(path, f"{tracks.indoor.name} holds no temperature that a room has in °{unit}")
    if tracks.on_change:
        indoor = indoor._replace(max_gap=_ON_CHANGE_GAP)
    outdoor = None
    if tracks.outdoor is not None:
        outdoor = _temperatures(tracks.outdoor, start, tracks.outdoor.unit or unit, _OUTDOOR_RANGE, notes)
        outdoor = outdoor._replace(max_gap=_OUTDOOR_GAP)
    duty = {name: _series(track, start) for name, track in tracks.duty.items()}
    if tracks.on_change:
        duty = {name: series._replace(max_gap=math.inf) for name, series in duty.items()}
    return ClimateLog(tracks.source, tracks.indoor.name, unit, start, Log(indoor, outdoor, duty), tuple(notes))


def _unit(path: FilePath, track: Track, given: Unit | None, notes: list[str]) -> Unit:
    values = [value for value in track.values if value is not None]
    if not values:
        raise InputError(path, f"{track.name} holds no readings")
    if given and track.unit and given != track.unit:
        raise InputError("--unit", f"is {given}, but the header of {path} says {track.name!r}")
    if stated := given or track.unit:
        return stated
    typical = median(values)
    if _EITHER_UNIT[0] <= typical <= _EITHER_UNIT[1]:
        raise InputError(path, f"{track.name} is typically {typical:g}, which could be °C or °F; give --unit")
    unit: Unit = "C" if typical < _EITHER_UNIT[0] else "F"
    notes.append(f"The file names no unit. Its typical {typical:.1f} is read as °{unit}; --unit overrides that.")
    return unit


def _series(track: Track, start: datetime) -> Series:
    """In order of time, with the last of the values that share one."""
    minutes = np.array([(time - start).total_seconds() / 60 for time in track.times])
    minutes, last = np.unique(minutes[::-1], return_index=True)
    step = float(np.median(np.diff(minutes))) if minutes.size > 1 else 0.0
    return Series(minutes, np.array(track.values, dtype=float)[::-1][last], min(max(3 * step, _MIN_GAP), _MAX_GAP))


def _temperatures(track: Track, start: datetime, unit: Unit, limits: tuple[int, int], notes: list[str]) -> Series:
    converted = [None if value is None else celsius(value, unit) for value in track.values]
    series = _series(track._replace(values=converted), start)
    values = series.values
    absurd = (values < limits[0]) | (values > limits[1])
    values[absurd] = np.nan
    before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    absurd[1:-1] |= (np.minimum(before, after) > _MAX_JUMP) | (np.maximum(before, after) < -_MAX_JUMP)
    values[absurd] = np.nan
    if absurd.any():
        notes.append(f"Impossible readings of {track.name} left out: {absurd.sum()}.")
    return series
