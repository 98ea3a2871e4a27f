"""Errors that are the user's to fix."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. `place` is a file with its row or key, a flag or an argument."""

    def __init__(self, place: object, cause: str) -> None:
        super().__init__(f"{place}: {cause}")
        self.place = str(place)
        self.cause = cause


def suggest(word: str, valid: Iterable[str]) -> str:
    """The end of an error message: the nearest valid word, or else a few of them."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in valid}
    if nearest := get_close_matches(word.lower()[:200], by_lower, n=1):
        return f"did you mean {by_lower[nearest[0]]!r}?"
    names = list(by_lower.values())
    if not names:
        return "there is none to choose from"
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
