"""The trace of what physically happened, as JSON Lines in order of time."""

import heapq
import json
from typing import Any, TextIO

from torpor.emulate.unit import Unit
from torpor.emulate.world import World


class TraceWriter:
    """A board's step runs a little ahead of the world, so each line waits until the world has passed it."""

    def __init__(self, world: World, file: TextIO) -> None:
        self._world = world
        self._file = file
        self._waiting: list[tuple[float, int, str]] = []
        self._order = 0
        world.tracing = True
        world.watchers.append(self._on_event)

    def _on_event(self, time: float, unit: Unit, event: str, details: dict[str, Any]) -> None:
        line = json.dumps({"t": round(time / 1000, 4), "node": unit.name, "event": event, **details})
        self._order += 1
        heapq.heappush(self._waiting, (time, self._order, line))
        self.flush()

    def flush(self) -> None:
        while self._waiting and self._waiting[0][0] <= self._world.now:
            self._file.write(heapq.heappop(self._waiting)[2] + "\n")
