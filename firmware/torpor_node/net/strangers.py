"""Judging a parent that the host has not named. A faint one must answer enough calls; the bar sinks with time."""

from torpor_node.task import NEVER

STRONG_DBM = -84
CALLS = 10
_BURST_MS = 40  # within which the copies of one beacon arrive
_MAX_STRANGERS = 32
_CALLS_REMEMBERED = 80
# Until so long after the first calls: the copies of a beacon that must arrive, and the per cent of calls answered.
_BARS = ((4000, 3, 60), (12_000, 2, 38), (24_000, 2, 25), (150_000, 2, 17), (700_000, 2, 10), (NEVER, 1, 6))
_USUAL_DEPTH = 3
_WAIT_PER_HOP_MS = 8000  # longer for a deeper one, since hops are limited


class Strangers:
    def __init__(self, since: int) -> None:
        self._choosy_from = since + 400_000  # at the latest
        self._bursts: dict[int, tuple[int, int]] = {}  # when it was last heard, and how many copies then
        self._records: dict[int, tuple[int, int]] = {}  # calls and answers

    def _bar(self, now: int, depth: int) -> tuple[int, int, int]:
        waited = now - self._choosy_from - _WAIT_PER_HOP_MS * (depth - _USUAL_DEPTH)
        for bar in _BARS:
            if waited < bar[0]:
                break
        return bar

    def heard_well(self, now: int, source: int, depth: int) -> bool:
        """Count a copy of a beacon."""
        if len(self._bursts) >= _MAX_STRANGERS:
            self._bursts = {}
        latest, copies = self._bursts.get(source, (now, 0))
        copies = copies + 1 if now - latest <= _BURST_MS else 1
        self._bursts[source] = (now, copies)
        return copies >= self._bar(now, depth)[1]

    def worth_calling(self, now: int, source: int, depth: int) -> bool:
        """If so, its calls are counted as made. One that has answered far too few is spared more."""
        self._choosy_from = min(self._choosy_from, now)
        calls, answers = self._records.get(source, (0, 0))
        if 100 * (answers + CALLS // 3) < self._bar(now, depth)[2] * calls:
            return False
        if calls >= _CALLS_REMEMBERED:
            calls, answers = calls // 2, answers // 2
        if len(self._records) >= _MAX_STRANGERS:
            self._records = {}
        self._records[source] = (calls + CALLS, answers)
        return True

    def answered_well(self, now: int, source: int, depth: int) -> bool:
        """Count an answer. The first is not held to be more than luck."""
        calls, answers = self._records.get(source, (CALLS, 0))
        self._records[source] = (calls, answers + 1)
        return 100 * answers >= self._bar(now, depth)[2] * calls
