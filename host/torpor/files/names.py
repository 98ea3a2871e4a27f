"""Names that are probably one name, typed in two ways."""

import unicodedata
from collections.abc import Iterable, Iterator


def lookalikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Pairs that differ only in letter case, character width or a closing full stop."""
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            yield other, name


def lookalike_notes(names: Iterable[str]) -> list[str]:
    """A warning, if one is due. A table with a row per pair cannot tell a slip from a new name."""
    pairs = [f"{one!r} and {other!r}" for one, other in lookalikes(names)]
    return [f"names that look alike are taken to be different: {'; '.join(pairs[:3])}"] if pairs else []
