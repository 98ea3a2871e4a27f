"""Looking up a name without blocking, which `socket.getaddrinfo` does for many seconds when a server is away."""

import os
import socket
import struct
from time import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

_MULTICAST = ("224.0.0.251", 5353)  # answers for names in .local
_REPEAT_MS = 1000
_ADDRESS = (1, 4)  # a record's type and size


def _after_name(answer: bytes, at: int) -> int:
    while 0 < answer[at] < 0xC0:
        at += answer[at] + 1
    return at + (2 if answer[at] else 1)


def read_address(answer: bytes) -> str:
    """The first IPv4 address in an answer. Raises ValueError if there is none."""
    try:
        at = 12
        for _ in range(answer[5]):
            at = _after_name(answer, at) + 4
        for _ in range(answer[7]):
            at = _after_name(answer, at) + 10
            size = answer[at - 2] << 8 | answer[at - 1]
            if (answer[at - 10] << 8 | answer[at - 9], size) == _ADDRESS:
                return ".".join([str(answer[at + index]) for index in range(size)])
            at += size
    except IndexError:
        pass
    raise ValueError("the broker's name is not known")


def resolve(name: str, server: str) -> "Generator[None, None, str]":
    """Yields until an answer comes; the caller keeps the deadline."""
    labels = [label.encode() for label in name.rstrip(".").split(".")]
    question = b"".join([bytes((len(label),)) + label for label in labels])
    query = os.urandom(2) + struct.pack(">5H", 0x100, 1, 0, 0, 0) + question + b"\x00\x00\x01\x00\x01"
    host, port = _MULTICAST if labels[-1] == b"local" else (server, 53)
    address = socket.getaddrinfo(host, port)[0][-1]
    asker = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        asker.setblocking(False)
        while True:
            asker.sendto(query, address)
            asked = ticks_ms()
            while ticks_diff(ticks_ms(), asked) < _REPEAT_MS:
                yield
                try:
                    answer = asker.recv(512)
                except OSError:
                    continue
                if answer[:2] == query[:2]:
                    return read_address(answer)
    finally:
        asker.close()
