"""Naming nodes in messages."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 20) -> str:
    """Names for a one-line message."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
