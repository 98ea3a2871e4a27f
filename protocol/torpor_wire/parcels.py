"""The end-to-end layer: a sealed message with the path that it travels.

A path lists addresses from the node towards the host. A router appends its own to a report on the way up, and removes
its own from a page on the way down.
"""

import struct

from torpor_wire import WireError
from torpor_wire.crypto import Ccm
from torpor_wire.frames import MAX_DEPTH, REPLY_ROOM

REPORT = 1  # node to host
PAGE = 2  # host to node; replaces whatever still waits for that node
PAGE_MORE = 3  # host to node; follows a PAGE
PEER = 4  # node to node
LETTER = 5  # takes a PEER parcel up the tree, and down again

STRAIGHT, BY_LETTER, BY_NEIGHBOUR = range(3)  # the ways of a PEER parcel; the last is between parent and child
PRESSES = 0x50  # the topic of a PEER parcel from a wall switch

MAX_COUNT = 0xFFFFFF
MAX_PLAIN = REPLY_ROOM - 3 - 2 * MAX_DEPTH - 8 - 8


def make_stamp(origin: bytes, count: int) -> bytes:
    """Five bytes that name a node's boot or a host's session, and three that count its messages."""
    return origin + count.to_bytes(3, "big")


def _nonce(kind: int, address: int, stamp: bytes) -> bytes:
    return struct.pack(">BH8sH", kind, address, stamp, 0)


def seal(cipher: Ccm, kind: int, path: list[int], stamp: bytes, plain: bytes) -> bytes:
    if len(plain) > MAX_PLAIN:
        raise ValueError("message too long")
    head = struct.pack(">BB%dH" % len(path), kind, len(path), *path)
    return head + stamp + cipher.seal(_nonce(kind, path[0], stamp), plain)


def unseal(cipher: Ccm, parcel: bytes) -> tuple[bytes, bytes]:
    """The stamp and the message of a parcel whose path has been read."""
    start = 2 + 2 * parcel[1]
    stamp = parcel[start : start + 8]
    return stamp, cipher.open(_nonce(parcel[0], parcel[2] << 8 | parcel[3], stamp), parcel[start + 8 :])


def path_of(parcel: bytes) -> tuple[int, ...]:
    hops = parcel[1] if len(parcel) > 1 else 0
    if not 1 <= hops <= MAX_DEPTH or not 16 <= len(parcel) - 2 - 2 * hops <= 16 + MAX_PLAIN:
        raise WireError("bad parcel")
    return struct.unpack_from(">%dH" % hops, parcel, 2)


def add_hop(parcel: bytes, address: int) -> bytes:
    end = 2 + 2 * parcel[1]
    return bytes((parcel[0], parcel[1] + 1)) + parcel[2:end] + address.to_bytes(2, "big") + parcel[end:]


def drop_hop(parcel: bytes) -> bytes:
    end = 2 + 2 * parcel[1]
    return bytes((parcel[0], parcel[1] - 1)) + parcel[2 : end - 2] + parcel[end:]


def letter(path: "list[int] | tuple[int, ...]", addressee: int, awaited: bool, enclosed: bytes) -> bytes:
    return struct.pack(">BB%dHHB" % len(path), LETTER, len(path), *(tuple(path) + (addressee, awaited))) + enclosed


def open_letter(parcel: bytes) -> tuple[int, bool, bytes]:
    """The addressee, whether an answer is awaited, and the PEER parcel of a letter whose path has been read."""
    start = 2 + 2 * parcel[1]
    return parcel[start] << 8 | parcel[start + 1], bool(parcel[start + 2]), parcel[start + 3 :]
