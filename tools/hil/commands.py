"""The torpor command as a process of its own."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_STOP_S = 60


class Torpor:
    def __init__(self, *words: object) -> None:
        self._words = [str(word) for word in words]
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name) / name for name in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            command = [sys.executable, "-m", "torpor", *self._words]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    @property
    def log(self) -> str:
        return self._err.read_text(errors="replace")

    def finish(self, seconds: float) -> str:
        """Its output, if it succeeds."""
        try:
            status = self._process.wait(seconds)
            assert status == 0, f"torpor {' '.join(self._words)} exited with {status}: {self.log}"
            return self._out.read_text()
        finally:
            self.close()

    def json(self, seconds: float) -> Any:
        return json.loads(self.finish(seconds))

    def stop(self) -> None:
        """As a service manager would. It must end cleanly."""
        self._process.terminate()
        self.finish(_STOP_S)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()
