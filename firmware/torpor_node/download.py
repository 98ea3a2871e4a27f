"""Filling the spare slot from the host's stream: a manifest, then every file that it lists.

Files that the board has already are skipped. All progress can be worked out from flash, so any reset resumes.
"""

from torpor_node import slots
from torpor_node.store import Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.hal import Files

_PART = ".part"
_MAX_BAD_FILES = 3


class Download:
    def __init__(self, files: "Files", running_slot: int, transfer: int) -> None:
        self.transfer = transfer
        self.version = 0
        self._files = files
        self._running, self._spare = slots.folder(running_slot), slots.folder(1 - running_slot)
        self._uncompared: list[tuple[int, slots.Entry]] = []  # each with its offset in the stream
        self._needed: list[tuple[int, slots.Entry]] = []
        self._buffer = b""
        self._written = 0  # of the first file needed
        self._bad_files = 0
        saved = Store(files).load("transfer")
        if saved and saved[:4] == transfer.to_bytes(4, "big"):
            self._read_manifest(saved[4:])

    @property
    def comparing(self) -> bool:
        """Whether `compare_next` has work left. No chunk can be taken until then."""
        return bool(self._uncompared)

    @property
    def whole(self) -> bool:
        return bool(self.version) and not self._uncompared and not self._needed

    @property
    def wanted(self) -> int:
        """The offset of the next byte that is needed."""
        return (self._needed[0][0] if self._needed else 0) + self._written + len(self._buffer)

    def take(self, offset: int, data: bytes) -> None:
        while not (self.comparing or self.whole) and offset <= self.wanted < offset + len(data):
            if self.version:
                self._take_file(data[self.wanted - offset :])
            else:
                self._take_manifest(data[self.wanted - offset :])

    def _take_manifest(self, data: bytes) -> None:
        self._buffer += data
        size = slots.manifest_size(self._buffer)
        if len(self._buffer) >= size:
            manifest, self._buffer = self._buffer[:size], b""
            self._read_manifest(manifest)
            # `x.py` would win over `x.mpy`, and a part could be of another version.
            listed = [self._spare + entry.name for _, entry in self._uncompared]
            for name in self._files.names(self._spare):
                if name not in listed:
                    self._files.remove(name)
            Store(self._files).save("transfer", self.transfer.to_bytes(4, "big") + manifest)

    def _read_manifest(self, manifest: bytes) -> None:
        self.version = slots.version_of(manifest)
        offset = len(manifest)
        for entry in slots.unpack_manifest(manifest):
            self._uncompared.append((offset, entry))
            offset += entry.size

    def compare_next(self) -> None:
        """One file at a time, since hashing and copying them all would starve the watchdog."""
        files = self._files
        offset, entry = self._uncompared.pop(0)
        old, new = self._running + entry.name, self._spare + entry.name
        if not slots.holds(files, new, entry):
            if slots.holds(files, old, entry):
                slots.copy(files, old, new)
            if not slots.holds(files, new, entry):
                self._needed.append((offset, entry))
        if not self._uncompared:
            self._begin_file()

    def _begin_file(self) -> None:
        self._written = 0
        if self._needed:
            entry = self._needed[0][1]
            self._written = min(self._files.size(self._spare + entry.name + _PART) or 0, entry.size)
            if self._written == entry.size:
                self._take_file(b"")

    def _take_file(self, data: bytes) -> None:
        """Written in blocks, since each append costs littlefs an erase."""
        entry = self._needed[0][1]
        name = self._spare + entry.name
        self._buffer += data[: entry.size - self._written - len(self._buffer)]
        complete = self._written + len(self._buffer) == entry.size
        if complete or len(self._buffer) >= slots.BLOCK:
            self._files.write(name + _PART, self._buffer, self._written > 0)
            self._written, self._buffer = self._written + len(self._buffer), b""
        if not complete:
            return
        if slots.holds(self._files, name + _PART, entry):
            self._files.rename(name + _PART, name)
            self._needed.pop(0)
        else:
            self._files.remove(name + _PART)
            self._bad_files += 1
            if self._bad_files >= _MAX_BAD_FILES:
                raise ValueError(entry.name + " does not verify")
        self._begin_file()
