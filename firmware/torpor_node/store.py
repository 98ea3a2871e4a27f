"""What a node keeps: small files in flash, and one block of retained memory. Each has a version and a CRC."""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.hal import Files

FORMAT = 1
FOLDER = "state/"
_RETAINED_SIZE = 2010  # of 2,048 bytes; the port keeps the rest


def wrap(content: bytes) -> bytes:
    return struct.pack(">BI", FORMAT, crc32(content)) + content


def unwrap(data: bytes | None) -> bytes | None:
    """None for anything missing, damaged or of another format."""
    if data and len(data) >= 5 and struct.unpack_from(">BI", data) == (FORMAT, crc32(data[5:])):
        return data[5:]
    return None


class Store:
    def __init__(self, files: "Files") -> None:
        self._files = files

    def load(self, name: str) -> bytes | None:
        return unwrap(self._files.read(FOLDER + name))

    def save(self, name: str, content: bytes) -> None:
        """Whenever power fails, the old content or the new is there whole."""
        self._files.write(FOLDER + "new", wrap(content))
        self._files.rename(FOLDER + "new", FOLDER + name)


def pack_retained(parts: list[tuple[int, bytes]]) -> bytes:
    """Parts are (tag, content), the most needed first; one that does not fit is left out."""
    block = b""
    for tag, content in parts:
        if content and len(block) + len(content) + 9 <= _RETAINED_SIZE:
            block += struct.pack(">HH", tag, len(content)) + content
    return wrap(block)


def unpack_retained(data: bytes) -> dict[int, bytes]:
    block = unwrap(data) or b""
    parts = {}
    while block:
        tag, size = struct.unpack_from(">HH", block)
        parts[tag] = block[4 : 4 + size]
        block = block[4 + size :]
    return parts
