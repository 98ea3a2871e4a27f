"""Reading history back, and rolling old readings up by the hour. Times are milliseconds since 1970."""

import json
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from torpor.store.database import Store

HOUR_MS = 3_600_000
END_OF_TIME = 2**62
_BATCH = 20_000

# Each takes a list of quantities' ids, the start and end of a window, and the most rows wanted. A CROSS JOIN makes
# SQLite seek each quantity's part of the window. The limit comes before the sort, so that a crowded window is cheap.
_CHOSEN = "json_each(?1) AS chosen CROSS JOIN quantities AS q ON q.id = chosen.value"
_IN_WINDOW = "quantity = q.id AND time >= ?2 AND time < ?3"
_READINGS = f"""
    SELECT * FROM (
        SELECT time, address, number, name, 1.0 * r.value / scale
        FROM {_CHOSEN} CROSS JOIN readings AS r ON {_IN_WINDOW} LIMIT ?4
    ) ORDER BY 1, 2, 3"""
# One statement, so that a reading counts once even if it is being rolled up.
_HOURS = f"""
    SELECT time, address, name, 1.0 * sum(total) / sum(count) / scale, sum(count),
           1.0 * min(least) / scale, 1.0 * max(most) / scale
    FROM (
        SELECT q.id, address, name, scale, time, count, total, least, most
        FROM {_CHOSEN} CROSS JOIN hourly ON {_IN_WINDOW}
        UNION ALL
        SELECT q.id, address, name, scale, time - time % {HOUR_MS}, 1, r.value, r.value, r.value
        FROM {_CHOSEN} CROSS JOIN readings AS r ON {_IN_WINDOW}
    ) GROUP BY time, address, id ORDER BY time, address, id LIMIT ?4"""
_NEXT = """
    SELECT min((SELECT min(time) FROM readings WHERE quantity = chosen.value AND time >= ?2)),
           min((SELECT min(time) FROM hourly WHERE quantity = chosen.value AND time >= ?2))
    FROM json_each(?1) AS chosen"""
_OLD = "quantity = ?1 AND (time, number) <= (?2, ?3)"
_ROLL_UP = f"""
    INSERT INTO hourly
    SELECT quantity, time - time % {HOUR_MS}, count(*), sum(value), min(value), max(value)
    FROM readings WHERE {_OLD} GROUP BY 2
    ON CONFLICT (quantity, time) DO UPDATE SET count = count + excluded.count, total = total + excluded.total,
        least = min(least, excluded.least), most = max(most, excluded.most)"""


class Reading(NamedTuple):
    time: int
    address: int
    number: int
    quantity: str
    value: float


class Hour(NamedTuple):
    time: int  # of its start, a whole hour of UTC
    address: int
    quantity: str
    mean: float
    readings: int
    least: float
    most: float


def readings(
    store: Store, addresses: Collection[int] | None = None, since: int = 0, until: int = END_OF_TIME
) -> Iterator[Reading]:
    """In order of time, from `since` up to but not including `until`, in constant memory."""
    return map(Reading._make, _by_windows(store, _READINGS, _quantities(store, addresses), since, until, 1))


def hours(
    store: Store, addresses: Collection[int] | None = None, since: int = 0, until: int = END_OF_TIME
) -> Iterator[Hour]:
    """As `readings`, for every hour that the span touches, whether or not it has been rolled up yet."""
    since, until = since - since % HOUR_MS, until + -until % HOUR_MS
    return map(Hour._make, _by_windows(store, _HOURS, _quantities(store, addresses), since, until, HOUR_MS))


def rolled_up_until(store: Store, addresses: Collection[int] | None = None) -> int:
    """The end of the last hour from which readings are gone, or 0."""
    query = "SELECT max((SELECT max(time) FROM hourly WHERE quantity = value)) FROM json_each(?)"
    latest = store.rows(query, _quantities(store, addresses))[0][0]
    return 0 if latest is None else int(latest) + HOUR_MS


def _quantities(store: Store, addresses: Collection[int] | None) -> str:
    known = store.rows("SELECT id, address FROM quantities")
    return json.dumps([quantity for quantity, address in known if addresses is None or address in addresses])


def _by_windows(store: Store, query: str, quantities: str, since: int, until: int, unit: int) -> Iterator[Any]:
    """Windows of about a batch each. None is open while the caller works, so a slow reader holds nobody up."""
    span = HOUR_MS
    while starts := [time for time in store.rows(_NEXT, quantities, since)[0] if time is not None]:
        since = min(starts) - min(starts) % unit
        if since >= until:
            return
        end = min(since + span, until)
        rows = store.rows(query, quantities, since, end, _BATCH if span > unit else -1)
        if len(rows) == _BATCH and span > unit:
            span = max(1, span // unit // 4) * unit
            continue
        yield from rows
        since = end
        if len(rows) < _BATCH // 3:
            span *= 2


def roll_up(store: Store, quantity: int, before: int, most: int) -> int:
    """Inside a transaction, move at most `most` of its oldest readings into `hourly`. Returns how many."""
    query = "SELECT time, number FROM readings WHERE quantity = ? AND time < ? ORDER BY time, number LIMIT ?"
    old = store.rows(query, quantity, before, most)
    if old:
        store.rows(_ROLL_UP, quantity, *old[-1])
        store.rows(f"DELETE FROM readings WHERE {_OLD}", quantity, *old[-1])
    return len(old)
