"""How the links' threads hand work to the one thread that may touch the controller."""

import queue
from collections.abc import Callable
from contextlib import suppress

Task = Callable[[int], None]  # takes the controller's time

_MAX_TASKS = 500
_TASKS_A_TURN = 50


class Inbox:
    def __init__(self) -> None:
        self._tasks: queue.Queue[Task] = queue.Queue(_MAX_TASKS)
        self._closed = False

    def post(self, task: Task) -> None:
        """A full inbox holds the sender up, so that a flood waits in the system's buffers and nothing is lost."""
        while not self._closed:
            with suppress(queue.Full):
                self._tasks.put(task, timeout=0.2)
                return

    def run(self, clock: Callable[[], int], wait_s: float = 0) -> None:
        """Wait that long for a task. Only so many are run, so that a flood cannot hold up the timers."""
        for turn in range(_TASKS_A_TURN):
            try:
                task = self._tasks.get(timeout=0 if turn else wait_s)
            except queue.Empty:
                return
            task(clock())

    def close(self) -> None:
        self._closed = True
