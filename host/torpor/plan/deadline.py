"""How a caller caps a search without the planner reading a clock."""

import time
from collections.abc import Callable

SecondsLeft = Callable[[], float]


def unlimited() -> float:
    """The default of every planner: its search is then limited by work alone, and repeatable."""
    return float("inf")


def countdown(seconds: float) -> SecondsLeft:
    end = time.monotonic() + seconds
    return lambda: max(0.0, end - time.monotonic())
