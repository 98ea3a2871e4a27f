"""Dates and times in their usual spellings. Day and month are told apart by the whole column."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: n for n, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)}
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_MOMENT = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"{_PART}(?P<mark>[-/ ]|\. ?){_PART}(?:[-/ ]|[.,] ?)(\d{{1,4}})"
    r"(?:(?:t|_|,? | at )(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<utc>z|utc|gmt)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?)?"
)
_EPOCH = re.compile(r"(\d{9,10})(\.\d+|\d{3}|\d{6}|\d{9})?")
_DAY_NUMBER = re.compile(r"[345]\d{4}([.,]\d+| \d\d?:[\d:]+)?")
_YEARS = range(1900, 3000)  # near the ends of the calendar, a change of zone overflows
_SAME_LOG = timedelta(hours=12)


class TimeError(ValueError):
    """The cell at `index` is no time, or could be two."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def parse_times(cells: Sequence[str]) -> list[datetime]:
    """One column of times. They carry a zone only where the text gives one."""
    readings, failures = [], []
    year_first = all(cell[:4].isdigit() for cell in cells)
    for day_first in (True,) if year_first else (True, False):
        try:
            readings.append(_read_all(cells, day_first))
        except TimeError as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: failure.index)
    times = readings[0]
    for index, time in enumerate(times):
        if time.year not in _YEARS:
            raise TimeError(index, f"has a year out of range, which is {_YEARS[0]} to {_YEARS[-1]}")
        if (time.tzinfo is None) != (times[0].tzinfo is None):
            raise TimeError(index, "mixes times with and without a zone; give all of them one, or none")
    return times if times == readings[-1] else _the_unbroken_log(*readings)


def _the_unbroken_log(day_first: list[datetime], month_first: list[datetime]) -> list[datetime]:
    """A log that runs through midnight does not jump by a month there."""
    day_runs_on, month_runs_on = (
        any(a.date() != b.date() and abs(b - a) < _SAME_LOG for a, b in pairwise(times))
        for times in (day_first, month_first)
    )
    if day_runs_on != month_runs_on:
        return day_first if day_runs_on else month_first
    index = next(i for i, time in enumerate(day_first) if time != month_first[i])
    one, other = day_first[index], month_first[index]
    raise TimeError(index, f"could be {one.day} {one:%B} or {other.day} {other:%B}; write dates as year-month-day")


def _read_all(cells: Sequence[str], day_first: bool) -> list[datetime]:
    times = []
    for index, cell in enumerate(cells):
        try:
            times.append(_read(cell, day_first))
        except (ValueError, KeyError, OverflowError):
            kind = "a spreadsheet's day number, not" if _DAY_NUMBER.fullmatch(cell) else "not"
            raise TimeError(index, f"is {kind} a date and time such as 2025-01-31 14:30") from None
    return times


def _read(cell: str, day_first: bool) -> datetime:
    if epoch := _EPOCH.fullmatch(cell):
        return datetime.fromtimestamp(float(f"{epoch[1]}.{(epoch[2] or '0').lstrip('.')}"), UTC)
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        match = _MOMENT.fullmatch(" ".join(cell.lower().split()))
        if match is None:
            raise
    # No country writes the month first with dots.
    date = _date(match[1], match[3], match[4], day_first or match["mark"].startswith("."))
    return date.replace(tzinfo=_zone(match["utc"], match["offset"])) + _time_of_day(match)


def _date(first: str, second: str, third: str, day_first: bool) -> datetime:
    if first.isalpha():
        month, day, year = first, second, third
    elif len(first) == 4:
        year, month, day = first, second, third
    elif day_first or second.isalpha():
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return datetime(century + int(year), int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(day))


def _time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (hour, minute, second) > ((12, 59, 61) if match["half"] else (24, 0, 0)):
        raise ValueError(match[0])
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(utc: str | None, offset: str | None) -> timezone | None:
    if offset is None:
        return UTC if utc else None
    digits = offset[1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return timezone(timedelta(hours=hours, minutes=minutes) * (-1 if offset[0] == "-" else 1))
