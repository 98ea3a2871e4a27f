"""Degrees Celsius and Fahrenheit, as headers name them."""

import re
from typing import Literal
from unicodedata import normalize

Unit = Literal["C", "F"]

_NAMED = re.compile(r"(?:^|[\W_])(?:deg(?:rees?)?|o)?(c|f|celsius|fahrenheit)[)\]]?$", re.IGNORECASE)
_SUFFIXES = ("c", "f", "degc", "degf", "celsius", "fahrenheit")


def unit_in(header: str) -> Unit | None:
    """The unit at the end of `Temp (F)`, `temperature [°C]` or `indoor_f`."""
    match = _NAMED.search(normalize("NFKC", header[-40:]))
    if match is None:
        return None
    return "F" if match[1][0] in "fF" else "C"


def with_units(*names: str) -> list[str]:
    """Column names, each also with a unit at its end."""
    return [spelling for name in names for spelling in (name, *(f"{name}_{end}" for end in _SUFFIXES))]


def celsius(degrees: float, unit: Unit) -> float:
    return (degrees - 32) / 1.8 if unit == "F" else degrees
