"""Reading TOML within limits. tomllib's time and memory grow with the square of a key's depth."""

import re
import tomllib
import unicodedata
from typing import Any

from torpor.errors import InputError
from torpor.files.tables import composed

MAX_DEPTH = 16
MAX_DOTS = 200_000  # each may open a table, which takes about 1 kB
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_PART}[ \t]*+){{{MAX_DEPTH}}}")


def check_toml_limits(text: str, place: object) -> None:
    if text.count(".") > MAX_DOTS:
        raise InputError(place, f"has more than the limit of {MAX_DOTS:,} dots in its keys and numbers")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{place}, line {line}", f"a key has more than the limit of {MAX_DEPTH} parts")


def parse_toml(text: str, place: object) -> dict[str, Any]:
    check_toml_limits(text, place)
    text = composed(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(place, f"not valid TOML: {error}{_typography_at(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(place, "holds a value that is too long or nested too deeply") from None


def _typography_at(text: str, error: str) -> str:
    """What a word processor puts in looks right, so the error must name it."""
    if where := re.search(r"at line (\d+), column (\d+)", error):
        character = text.split("\n")[int(where[1]) - 1][int(where[2]) - 1 :][:1]
        if not character.isascii():
            return f"; there is a {unicodedata.name(character, 'special character').lower()}"
    return ""
