"""Planning off the I/O path."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from torpor_node.task import NEVER

T = TypeVar("T")
JOB_MS = 500
_CHECK_MS = 100


class Jobs:
    """A job takes at least JOB_MS. With no executor it takes exactly that, so an emulated run is repeatable."""

    def __init__(self, executor: Executor | None) -> None:
        self.due = NEVER
        self._executor = executor
        self._running: list[tuple[int, Future[Any], Callable[[int, Any], None]]] = []

    def submit(self, now: int, work: Callable[[], T], done: Callable[[int, T], None]) -> None:
        """`work` may run on another thread, so it must use only data that nothing else changes."""
        if self._executor:
            future = self._executor.submit(work)
        else:
            future = Future()
            future.set_result(work())
        self._running.append((now + JOB_MS, future, done))
        self.due = min(self.due, now + JOB_MS)

    def run(self, now: int) -> None:
        finished = [job for job in self._running if job[0] <= now and job[1].done()]
        self._running = [job for job in self._running if job not in finished]
        self.due = min((max(ready, now + _CHECK_MS) for ready, _, _ in self._running), default=NEVER)
        for _, future, done in finished:
            done(now, future.result())
