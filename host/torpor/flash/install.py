"""Putting a release and an identity on a board, in an order that a pulled cable cannot spoil."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from torpor.errors import InputError
from torpor.flash.build import Release, entry_of, loader_files
from torpor.flash.repl import BoardFiles, Repl
from torpor_node import slots
from torpor_node.store import FOLDER, Store

_DRAFT = FOLDER + "new"
_OWN_MAIN_KEPT_AS = "main_before_torpor.py"
_LAST_BOOT = 2**40 - 1


@dataclass
class Outcome:
    files_sent: int = 0
    bytes_sent: int = 0
    was: str | None = None  # the node that the board used to be, if another
    restarted: bool = False


class Installer:
    def __init__(self, repl: Repl, on_progress: Callable[[int, int], None]) -> None:
        """`on_progress` is told the bytes sent, and the bytes to send."""
        self._repl = repl
        self._files = BoardFiles(repl)
        self._store = Store(self._files)
        self._on_progress = on_progress
        self._outcome = Outcome()

    def install(self, release: Release, identity: dict[str, Any], least_boot: int) -> Outcome:
        """The old firmware is left whole until the new one has been checked."""
        record = slots.load_record(self._files)
        slot = self._stage(release, record)
        if record is None and self._has_own_main() and self._files.size(_OWN_MAIN_KEPT_AS) is None:
            self._files.rename("main.py", _OWN_MAIN_KEPT_AS)
        wanted = slots.Record(slots.FORMAT, slot, release.version, 0, 0, slots.KEPT)
        if wanted != record:
            slots.save_record(self._files, wanted)
            self._verify(slots.load_record(self._files) == wanted, slots.RECORD)
        for name, content in loader_files().items():
            if not self._files.holds("", entry_of(name, content)):
                self._files.write(_DRAFT, content)
                self._verify(self._files.holds("", entry_of(_DRAFT, content)), name)
                self._files.rename(_DRAFT, name)
        self._provision(identity, least_boot)
        self._outcome.restarted = self._repl.reset()
        return self._outcome

    def _has_own_main(self) -> bool:
        loader = entry_of("main.py", loader_files()["main.py"])
        return bool(self._files.size("main.py")) and not self._files.holds("", loader)

    def _stage(self, release: Release, record: slots.Record | None) -> int:
        """Returns the slot that holds the release."""
        files = self._files
        running = record.slot if record else 1
        source, target = slots.folder(running), slots.folder(1 - running)
        unchanged = {entry for entry in release.entries if files.holds(source, entry)}
        if len(unchanged) == len(release.entries) == len(files.names(source)):
            return running
        if record and record.trial >= 0:
            # The other slot is about to change, so nothing may roll back to it.
            slots.save_record(files, record._replace(trial=slots.KEPT))
        for name in files.names(target):
            if name.removeprefix(target) not in release.files:
                files.remove(name)
        missing = [entry for entry in release.entries if not files.holds(target, entry)]
        total = sum(entry.size for entry in missing if entry not in unchanged)

        def count(size: int) -> None:
            self._outcome.bytes_sent += size
            self._on_progress(self._outcome.bytes_sent, total)

        for entry in missing:
            if entry in unchanged:
                files.copy(source + entry.name, target + entry.name)
            else:
                files.write(target + entry.name, release.files[entry.name], on_written=count)
                self._outcome.files_sent += 1
            self._verify(files.holds(target, entry), entry.name)
        return 1 - running

    def _provision(self, identity: dict[str, Any], least_boot: int) -> None:
        """The identity is the first to go and the last to come, so no node ever starts on another's state."""
        former = self._former_identity()
        if any(former.get(key) != identity[key] for key in ("address", "key")):
            self._outcome.was = former.get("name")
            self._files.remove(FOLDER + "identity")
            for name in self._files.names(FOLDER):
                if name not in (slots.RECORD, FOLDER + "boot"):
                    self._files.remove(name)
            self._repl.run(
                "import machine, sys\nif sys.platform == 'esp32': machine.RTC().memory(b'')"  # its readings
            )
        route = self._store.load("route")
        if route and json.loads(route)["network_keys"] != identity["network_keys"]:
            self._files.remove(FOLDER + "route")  # its keys would outrank the identity's
        boot = max(least_boot, int.from_bytes(self._store.load("boot") or b"", "big") + 1)
        if boot >= _LAST_BOOT:
            raise InputError(self._repl.place, "the board's boot number is used up; erase its flash")
        self._save("boot", boot.to_bytes(5, "big"))
        if former != identity:
            self._save("identity", json.dumps(identity, ensure_ascii=False).encode())

    def _former_identity(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._store.load("identity") or b"{}"))
        except (ValueError, TypeError):
            return {}

    def _save(self, name: str, content: bytes) -> None:
        self._store.save(name, content)
        self._verify(self._store.load(name) == content, FOLDER + name)

    def _verify(self, is_right: bool, name: str) -> None:
        if not is_right:
            raise InputError(self._repl.place, f"{name} did not arrive whole; try another cable and flash again")
