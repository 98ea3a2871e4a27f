"""Real boards, with the power switch and the observer that the bench file names."""

import math
import re
import subprocess
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path

from hil.bench import Bench, Wiring
from hil.target import Changes

_PATIENCE_S = 60
_DRAIN_S = 1  # for a board's capacitors
_SETTLE_S = 0.3  # a new port is listed before its permissions are set
_QUIET_S = 0.1  # five servo frames without a pulse


class Observer:
    """Runs a command that prints "CHANNEL LEVEL MICROSECONDS" for each channel at its start, and at each edge."""

    def __init__(self, command: Iterable[str], folder: Path) -> None:
        self._edges: dict[int, list[tuple[float, int]]] = defaultdict(list)
        self._lead = math.inf  # of this computer's clock over the observer's, by the promptest line
        self._spoke = threading.Event()
        self._process = subprocess.Popen(
            list(command), cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace"
        )
        self.complaints: list[str] = []  # any other line
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        if not self._spoke.wait(_PATIENCE_S) or not self._edges:
            self.close()
            raise RuntimeError(f"the observer reports no level: {self.complaints}")

    def _read(self) -> None:
        for line in self._process.stdout or ():
            if found := re.fullmatch(r"(\d+) ([01]) (\d+)", line.strip()):
                seconds = int(found[3]) / 1e6
                self._lead = min(self._lead, time.monotonic() - seconds)
                self._edges[int(found[1])].append((seconds, int(found[2])))
                self._spoke.set()
            elif line.strip():
                self.complaints.append(f"observer: {line.strip()}")
        self.complaints.append("the observer has ended")
        self._spoke.set()

    def edges(self, channel: int) -> list[tuple[float, int]]:
        lead = self._lead
        return [(lead + seconds, level) for seconds, level in self._edges[channel][:]]

    def await_end(self) -> None:
        self._process.wait()
        self._reader.join(_PATIENCE_S)

    def close(self) -> None:
        with self._process:
            self._process.kill()
            self.await_end()


def pulses_of(edges: list[tuple[float, int]], now: float) -> Changes:
    """Each whole pulse, and a 0 where they stop."""
    whole = [(rise, fall) for (rise, high), (fall, low) in pairwise(edges) if high and not low]
    changes: Changes = []
    for (rise, fall), (following, _) in pairwise([*whole, (now, now)]):
        changes.append((rise, round(1e9 * (fall - rise))))
        if following - fall > _QUIET_S:
            changes.append((fall, 0))
    return changes


class RealBoard:
    def __init__(self, wiring: Wiring, folder: Path, observer: Observer | None) -> None:
        self.port = wiring.port
        self._wiring = wiring
        self._folder = folder
        self._observer = observer

    def _switch(self, command: tuple[str, ...]) -> None:
        subprocess.run(command, cwd=self._folder, stdin=subprocess.DEVNULL, check=True, timeout=_PATIENCE_S)

    def power_off(self) -> None:
        self._switch(self._wiring.power_off)
        time.sleep(_DRAIN_S)

    def power_on(self) -> None:
        if self._wiring.power_on:
            self._switch(self._wiring.power_on)

    def wake(self) -> None:
        if self._wiring.power_off:
            self.power_off()
            self.power_on()
        end = time.monotonic() + _PATIENCE_S
        while "://" not in self.port and not Path(self.port).exists():
            if time.monotonic() > end:
                raise TimeoutError(f"{self.port} is missing; plug {self._wiring.name} in, or press its reset")
            time.sleep(0.05)
        time.sleep(_SETTLE_S)

    def _edges(self, role: str) -> list[tuple[float, int]]:
        assert self._observer, "this test must ask for an observer"
        return self._observer.edges(self._wiring.observed[role])

    def levels(self, role: str) -> Changes:
        return list(self._edges(role))

    def pulses(self, role: str) -> Changes:
        return pulses_of(self._edges(role), time.monotonic())

    def set_temperature(self, celsius: float | None) -> None:
        raise AssertionError("this test must ask for climate_control")

    def faults(self) -> list[str]:
        return self._observer.complaints if self._observer else []


def fit(bench: Bench, folder: Path, stack: ExitStack) -> dict[str, RealBoard]:
    home = bench.path.parent
    observer = stack.enter_context(closing(Observer(bench.observer, home))) if bench.observer else None
    return {name: RealBoard(node, home, observer) for name, node in bench.nodes.items()}
