"""Naming the file in a complaint that a planner makes about its content."""

from collections.abc import Iterator
from contextlib import contextmanager

from torpor.errors import InputError


@contextmanager
def blaming(path: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {error.place}", error.cause) from None
