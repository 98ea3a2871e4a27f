"""The two folders that hold firmware, the list of a version's files, and the record of which folder runs.

The record is one line of numbers, so that the loader can read it with no import. Replacing it is the one step that
changes versions.
"""

import struct
from binascii import crc32
from collections import namedtuple
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.hal import Files

FORMAT = 1
RECORD = "state/slot"
MAX_MANIFEST = 4096
BLOCK = 2048  # the most of a file that is held in memory

# `trial` counts the boots left to a version on trial, or else says how the latest transfer ended.
Record = namedtuple("Record", ("format", "slot", "version", "previous", "transfer", "trial"))
KEPT = -1
ROLLED_BACK = -2

Entry = namedtuple("Entry", ("name", "size", "digest"))
DIGEST_SIZE = 8
_HEAD = ">BH"  # format, size of the whole manifest
_ENTRY = ">I8sB"  # size, digest, length of the name that follows


def folder(slot: int) -> str:
    return "slot%d/" % slot


def load_record(files: "Files") -> Record | None:
    """None if it is missing, damaged or of another format."""
    try:
        numbers = [int(word) for word in (files.read(RECORD) or b"").decode().split()]
    except ValueError:
        return None
    valid = len(numbers) == 6 and numbers[0] == FORMAT and numbers[1] in (0, 1)
    return Record(*numbers) if valid else None


def pack_record(record: Record) -> bytes:
    return " ".join([str(number) for number in record]).encode()


def save_record(files: "Files", record: Record) -> None:
    files.write("state/new", pack_record(record))
    files.rename("state/new", RECORD)


def pack_manifest(entries: list[Entry]) -> bytes:
    body = b""
    for entry in entries:
        name = entry.name.encode()
        body += struct.pack(_ENTRY, entry.size, entry.digest, len(name)) + name
    return struct.pack(_HEAD, FORMAT, struct.calcsize(_HEAD) + len(body)) + body


def manifest_size(start: bytes) -> int:
    """From its first bytes."""
    layout, size = struct.unpack_from(_HEAD, start)
    if layout != FORMAT or size > MAX_MANIFEST:
        raise ValueError("unknown kind of manifest")
    return size


def unpack_manifest(manifest: bytes) -> list[Entry]:
    entries = []
    at = struct.calcsize(_HEAD)
    while at < len(manifest):
        size, digest, length = struct.unpack_from(_ENTRY, manifest, at)
        at += struct.calcsize(_ENTRY) + length
        entries.append(Entry(manifest[at - length : at].decode(), size, digest))
    return entries


def version_of(manifest: bytes) -> int:
    """Never 0, which stands for firmware that was not installed by torpor."""
    return crc32(manifest) or 1


def holds(files: "Files", name: str, entry: Entry) -> bool:
    """Whether the file called `name` has the entry's content."""
    if files.size(name) != entry.size:
        return False
    hasher = sha256()
    for offset in range(0, entry.size, BLOCK):
        hasher.update(files.read(name, offset, BLOCK) or b"")
    return hasher.digest()[:DIGEST_SIZE] == entry.digest


def copy(files: "Files", source: str, target: str) -> None:
    for offset in range(0, files.size(source) or 1, BLOCK):
        files.write(target, files.read(source, offset, BLOCK) or b"", offset > 0)
