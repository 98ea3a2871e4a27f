"""Reading the stored readings back."""

import heapq
from collections.abc import Collection, Iterator
from typing import NamedTuple

from torpor.store.database import Store

_BATCH = 500


class Reading(NamedTuple):
    time: int  # ms since 1970
    address: int
    number: int
    quantity: str
    value: float


def readings(
    store: Store, addresses: Collection[int] | None = None, since: int = 0, until: int = 2**62
) -> Iterator[Reading]:
    """In order of time, from `since` up to but not including `until`, in constant memory."""
    quantities = store.rows("SELECT id, address, name, scale FROM quantities")
    chosen = [row for row in quantities if addresses is None or row[1] in addresses]
    return heapq.merge(*(_one_quantity(store, *row, since, until) for row in chosen))


def _one_quantity(
    store: Store, quantity: int, address: int, name: str, scale: int, since: int, until: int
) -> Iterator[Reading]:
    query = """SELECT time, number, value FROM readings WHERE quantity = ? AND (time, number) > (?, ?) AND time < ?
               ORDER BY time, number LIMIT ?"""
    after = (since, -1)
    while rows := store.rows(query, quantity, *after, until, _BATCH):
        for time, number, value in rows:
            yield Reading(time, address, number, name, value / scale)
        after = rows[-1][:2]
