"""Outdoor temperature from an EnergyPlus weather (EPW) file or a `time,temperature` table."""

import calendar
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from statistics import fmean, median

from torpor.errors import InputError
from torpor.files.tables import Column, FilePath, Grid, read_grid
from torpor.files.temperatures import celsius, unit_in, with_units

_DAY = 86_400
_COLDEST, _HOTTEST = -90, 60
_EPW_MOST_ROWS = 366 * 24 * 12  # a year in steps of five minutes
_EPW_MISSING = 99.9
_EPW_MONTH, _EPW_DAY, _EPW_HOUR, _EPW_DRY_BULB = 1, 2, 3, 6
_COLUMNS = (
    Column("time", "time", aliases=("timestamp", "datetime", "date", "last_changed")),
    Column(
        "temperature",
        aliases=with_units("outdoor_temperature", "outdoor_temp", "outdoor", "temperature", "temp"),
        blank=True,
    ),
)


@dataclass(frozen=True)
class Weather:
    """Temperatures in °C at rising `seconds` after `start`. A `yearly` record fits any year."""

    start: datetime
    seconds: tuple[float, ...]
    temperatures: tuple[float, ...]
    period: float
    yearly: bool = False

    def at(self, when: datetime) -> float:
        """The temperature at a local, naive time. Outside the record, the record repeats."""
        if self.yearly:
            lacks_day = (when.month, when.day) == (2, 29) and not calendar.isleap(self.start.year)
            when = when.replace(year=self.start.year, day=28 if lacks_day else when.day)
        first, last = self.seconds[0], self.seconds[-1]
        second = (when - self.start).total_seconds()
        if not first <= second <= last:
            second = first + (second - first) % self.period
        before = bisect_right(self.seconds, second) - 1
        after = (before + 1) % len(self.seconds)
        span = (self.seconds[after] if after else first + self.period) - self.seconds[before]
        share = (second - self.seconds[before]) / span if span > 0 else 0.0
        return self.temperatures[before] + share * (self.temperatures[after] - self.temperatures[before])


def read_weather(path: FilePath, zone: tzinfo | None = None) -> Weather:
    """Times that carry an offset are moved to `zone`, or without one are taken as their clock shows."""
    grid = read_grid(path)
    if grid.rows and grid.rows[0][0].upper() == "LOCATION" and (first := _first_epw_row(grid)):
        return _read_epw(grid, first)
    return _read_table(grid, zone)


def _first_epw_row(grid: Grid) -> int | None:
    return next((i + 1 for i, row in enumerate(grid.rows[:20]) if row[0].upper() == "DATA PERIODS"), None)


def _read_epw(grid: Grid, first: int) -> Weather:
    """Hour 1 ends at 01:00, and its value holds then. The years, which differ by month, are ignored."""
    rows = range(first, len(grid.rows))
    if len(rows) > _EPW_MOST_ROWS:
        raise InputError(grid.path, f"has more than the limit of {_EPW_MOST_ROWS:,} rows")
    hours = [tuple(int(grid.number(row, col)) for col in (_EPW_MONTH, _EPW_DAY, _EPW_HOUR)) for row in rows]
    year = 2024 if any(hour[:2] == (2, 29) for hour in hours) else 2025
    in_hour, so_far = Counter(hours), Counter[tuple[int, ...]]()
    readings = []
    for row, key in zip(rows, hours, strict=True):
        month, day, hour = key
        if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1] and 1 <= hour <= 24):
            raise grid.error(row, f"there is no month {month}, day {day}, hour {hour}")
        so_far[key] += 1
        temperature = grid.number(row, _EPW_DRY_BULB)
        if temperature != _EPW_MISSING:
            if not _COLDEST <= temperature <= _HOTTEST:
                raise grid.error(row, f"a dry-bulb temperature of {temperature:g} °C is not weather")
            when = datetime(year, month, day) + timedelta(hours=hour - 1 + so_far[key] / in_hour[key])
            readings.append((when, temperature))
    month, day, _ = min(hours, default=(1, 1, 1))
    return _weather(grid.path, readings, datetime(year, month, day))


def _read_table(grid: Grid, zone: tzinfo | None) -> Weather:
    table = grid.table(_COLUMNS)
    unit = unit_in(table.header_of("temperature")) or "C"
    readings = []
    for index, (when, degrees) in enumerate(zip(table["time"], table["temperature"], strict=True)):
        if degrees is None:
            continue
        if not _COLDEST <= celsius(degrees, unit) <= _HOTTEST:
            hint = "; for Fahrenheit, name the column 'temperature (F)'" if unit == "C" else ""
            raise table.error(index, f"{degrees:g} °{unit} is not weather{hint}")
        local = when.astimezone(zone) if zone and when.tzinfo else when
        readings.append((local.replace(tzinfo=None), celsius(degrees, unit)))
    return _weather(grid.path, readings, None)


def _weather(path: str, readings: list[tuple[datetime, float]], epw_start: datetime | None) -> Weather:
    if not readings:
        raise InputError(path, "holds no temperature")
    by_time = defaultdict(list)
    for when, temperature in sorted(readings):
        by_time[when].append(temperature)
    start = epw_start or min(by_time)
    seconds = tuple((when - start).total_seconds() for when in by_time)
    length = seconds[-1] - seconds[0] + median([b - a for a, b in pairwise(seconds)] or [_DAY])
    # Repeating whole days keeps afternoons in the afternoon.
    period = length // _DAY * _DAY or length
    return Weather(start, seconds, tuple(map(fmean, by_time.values())), period, epw_start is not None)
