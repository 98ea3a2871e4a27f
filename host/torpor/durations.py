"""Spans of time as people write and read them."""

import re

_UNITS = {
    0.001: ("ms",),
    1: ("s", "sec", "secs", "second", "seconds"),
    60: ("m", "min", "mins", "minute", "minutes"),
    3600: ("h", "hr", "hrs", "hour", "hours"),
    86400: ("d", "day", "days"),
    604800: ("w", "week", "weeks"),
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names}
_PART = r"(\d{1,12}(?:\.\d{1,9}|,\d{1,2})?)\s*([a-z]+)\s*"


def parse_duration(text: str) -> float:
    """Seconds, from "90s", "10 min" or "1h30m". A bare number is seconds."""
    tidy = text.strip().lower()
    if re.fullmatch(r"\d{1,12}(\.\d{1,9})?", tidy):
        return float(tidy)
    parts = re.findall(_PART, tidy) if len(tidy) < 80 and re.fullmatch(f"({_PART})+", tidy) else []
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(f"{text[:80]!r} is not a duration such as 30s, 10m, 24h or 7d")
    return sum(float(amount.replace(",", ".")) * _SECONDS[unit] for amount, unit in parts)


def format_duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size or seconds == size:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
