"""Fixed-size headers and lists of length-prefixed items."""

import struct

from torpor_wire import WireError


def split(layout: str, data: bytes) -> tuple:
    """The fields of a struct `layout`, followed by the rest of `data`."""
    size = struct.calcsize(layout)
    if len(data) < size:
        raise WireError("too short")
    return struct.unpack_from(layout, data) + (data[size:],)


def pack_items(items: list[bytes]) -> bytes:
    return b"".join([bytes((len(item),)) + item for item in items])


def unpack_items(data: bytes) -> list[bytes]:
    items = []
    start = 0
    while start < len(data):
        end = start + 1 + data[start]
        if end > len(data) or end == start + 1:
            raise WireError("bad item length")
        items.append(data[start + 1 : end])
        start = end
    return items


def count_fitting(items: list[bytes], room: int) -> int:
    """How many of the first items `pack_items` fits into `room` bytes."""
    for count, item in enumerate(items):
        room -= len(item) + 1
        if room < 0:
            return count
    return len(items)


def pack_u48(value: int) -> bytes:
    return value.to_bytes(6, "big")


def unpack_u48(data: bytes) -> int:
    return int.from_bytes(data, "big")
