"""Luminaires from IES LM-63 photometric files, of any edition."""

import re

import numpy as np

from torpor.errors import InputError
from torpor.files.tables import FilePath, read_text
from torpor.plan.lights.photometry import Luminaire

MAX_BYTES = 4_000_000
MAX_CANDELAS = 500_000
_LARGEST = 1e12
_FINEST_STEP = 1e-6  # degrees
_TILT = re.compile(r"^[ \t]*+TILT[ \t]*+=(.*)", re.MULTILINE | re.IGNORECASE)
_NAME = re.compile(r"^[ \t]*+(?:\[LUMINAIRE\]|LUMINAIRE:)(.*)", re.MULTILINE | re.IGNORECASE)
_WORD = re.compile(r"[^\s,]+")


def read_ies(path: FilePath) -> Luminaire:
    return parse_ies(read_text(path, MAX_BYTES), str(path))


def parse_ies(text: str, place: str = "IES file") -> Luminaire:
    tilt = _TILT.search(text)
    if tilt is None:
        raise InputError(place, "has no line TILT=..., so it is not an IES file")
    numbers = _Numbers(text, tilt.end(), place)
    # A luminaire hangs as it was measured, so the output at other tilts is not needed.
    if tilt[1].strip().upper() == "INCLUDE":
        numbers.one("the lamp's geometry")
        numbers.many("a tilt angle or factor", 2 * numbers.count("the number of tilt angles", 0), -_LARGEST)
    numbers.many("the number of lamps or their lumens", 2, -_LARGEST)
    multiplier = numbers.one("the candela multiplier")
    verticals = numbers.count("the number of vertical angles", 2)
    horizontals = numbers.count("the number of horizontal angles", 1)
    if verticals * horizontals > MAX_CANDELAS:
        raise numbers.error(f"the table has more than the limit of {MAX_CANDELAS:,} candela values")
    if (kind := numbers.one("the photometric type")) != 1:
        raise numbers.error(f"the photometric type is {kind:g}; only type C, written 1, can be read")
    numbers.many("the unit or size of the luminaire", 4, -_LARGEST)
    multiplier *= numbers.one("the ballast factor")
    lamp_factor = numbers.one("the ballast-lamp factor")
    if not re.search(r"LM-63-(199[5-9]|2\d\d\d)", text[: tilt.start()]):  # later editions reuse the field
        multiplier *= lamp_factor or 1
    watts = numbers.one("the input power")
    vertical = numbers.angles("a vertical angle", verticals, 0, 180)
    horizontal = numbers.angles("a horizontal angle", horizontals, -90, 360)
    # A meter's noise can read a little under zero.
    candela = numbers.many("a candela value", verticals * horizontals, -1).clip(0) * multiplier
    numbers.expect_end()
    horizontal, planes = _full_circle(horizontal, place)
    name = _NAME.search(text, 0, tilt.start())
    return Luminaire(
        vertical=vertical,
        horizontal=horizontal,
        candela=candela.reshape(horizontals, verticals)[planes],
        watts=watts,
        name=name[1].strip(' \t\r"') if name else "",
    )


def _full_circle(given: np.ndarray, place: str) -> tuple[np.ndarray, np.ndarray]:
    """Angles from 0 to 360 by the symmetry that the first and last imply, and the given plane for each."""
    span = given[0], given[-1]
    if len(given) == 1 or (given[0] >= 0 and given[-1] - given[0] > 180):
        images = [given]
    elif span == (0, 90):
        images = [given, 180 - given, 180 + given, 360 - given]
    elif span == (0, 180):
        images = [given, 360 - given]
    elif span in ((90, 270), (-90, 90)):
        images = [given, 180 - given]
    else:
        raise InputError(place, f"horizontal angles from {span[0]:g} to {span[1]:g} fit no symmetry")
    angles, first = np.unique(np.concatenate(images).round(6) % 360, return_index=True)
    planes = first % len(given)
    # One plane more at either end closes the circle.
    return np.r_[angles[-1] - 360, angles, angles[0] + 360], np.r_[planes[-1], planes, planes[0]]


class _Numbers:
    """The numbers after the TILT line, which may wrap anywhere."""

    def __init__(self, text: str, start: int, place: str) -> None:
        self._text, self._place, self._position = text, place, start
        self._words = _WORD.finditer(text, start)

    def error(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._position) + 1
        return InputError(f"{self._place}, line {line}", cause)

    def one(self, what: str, low: float = 0, high: float = _LARGEST) -> float:
        word = next(self._words, None)
        if word is None:
            raise self.error(f"the file ends where {what} should follow")
        self._position = word.start()
        try:
            value = float(word[0])
        except ValueError:
            raise self.error(f"{what} is {word[0][:40]!r}, which is not a number") from None
        if not low <= value <= high:
            raise self.error(f"{what} must lie from {low:g} to {high:g}, not {value:g}")
        return value

    def many(self, what: str, count: int, low: float) -> np.ndarray:
        return np.array([self.one(what, low) for _ in range(count)])

    def count(self, what: str, low: int) -> int:
        value = self.one(what, low, 10_000)
        if not value.is_integer():
            raise self.error(f"{what} must be whole, not {value:g}")
        return int(value)

    def angles(self, what: str, count: int, low: float, high: float) -> np.ndarray:
        angles = [self.one(what, low, high)]
        for _ in range(count - 1):
            angles.append(self.one(what, low, high))
            if angles[-1] - angles[-2] < _FINEST_STEP:
                raise self.error(f"{what} of {angles[-1]:g} follows {angles[-2]:g}; angles must rise")
        return np.array(angles)

    def expect_end(self) -> None:
        """Some makers close with a word such as END. A further number means that a count was wrong."""
        word = next(self._words, None)
        if word and re.match(r"[-+.]*+\d", word[0]):
            self._position = word.start()
            raise self.error("there are more candela values than the numbers of angles allow")
