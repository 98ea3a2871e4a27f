"""`torpor update`, run for Home Assistant. Compiling firmware takes seconds, so it gets a process of its own."""

import json
import math
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

_CHECK_AFTER_S = 10  # which leaves the processor to a site that is starting, and waits for further edits


class _Call(NamedTuple):
    process: "subprocess.Popen[str]"
    output: Future[tuple[str, str]]
    nodes: list[str]  # none for a check


class Updater:
    """It runs one command at a time, and outlives an edit of the site. Nodes go by their names."""

    def __init__(self) -> None:
        self.latest: dict[str, str] = {}
        self.trouble = ""
        self._asked: list[str] = []
        self._check_at = math.inf
        self._call: _Call | None = None
        self._reader = ThreadPoolExecutor(1)

    def check_soon(self) -> None:
        self._check_at = time.monotonic() + _CHECK_AFTER_S

    def install(self, name: str) -> None:
        if not self.is_asked_for(name):
            self._asked.append(name)

    def is_asked_for(self, name: str) -> bool:
        """Until the request is in the store."""
        return name in self._asked or bool(self._call and name in self._call.nodes)

    def run(self, site_file: Path, state: Path) -> None:
        if self._call and self._call.output.done():
            self._finish(self._call)
            self._call = None
        if self._call or not (self._asked or time.monotonic() >= self._check_at):
            return
        nodes, self._asked = self._asked, []
        if not nodes:
            self._check_at = math.inf
        flags = ["--add", "--no-wait", *(f"--only={name}" for name in nodes)] if nodes else ["--check"]
        command = [sys.executable, "-P", "-m", "torpor", "update", str(site_file.absolute()), f"--state={state}"]
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                [*command, "--json", *flags], stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe, errors="replace"
            )
        except OSError as error:
            self.trouble = str(error)
        else:
            self._call = _Call(process, self._reader.submit(process.communicate), nodes)

    def _finish(self, call: _Call) -> None:
        printed, complaint = call.output.result()
        if call.process.returncode:
            self.trouble = (complaint.strip().splitlines() or ["torpor update was killed"])[-1].removeprefix("torpor: ")
            return
        self.trouble = ""
        if call.nodes:
            self.check_soon()
        else:
            self.latest = {node["name"]: node["version"] for node in json.loads(printed)["nodes"]}

    def close(self) -> None:
        if self._call:
            self._call.process.kill()
            self._call.output.result()
            self._call = None
