"""Holding pages back on the host while the node on mains at which they would wait for a sleeper is short of room."""

from collections import defaultdict

from torpor.control.costs import early_s
from torpor.control.nodes import NodeState
from torpor_node.net.router import MAILBOX_BYTES

_AMPLE_BYTES = MAILBOX_BYTES * 4 // 10
_FULL_BYTES = MAILBOX_BYTES * 7 // 10
_AHEAD_OF_WAKE_MS = 8000
_AHEAD_MS_PER_GAP_S = 30  # on top of that, since gaps are not quite even


def _next_wake(now: int, sleeper: NodeState) -> int:
    gap_ms = round(1000 * sleeper.gap_s)
    return now + gap_ms - (now - sleeper.reported_at) % gap_ms


class Shelf:
    """The host's reckoning of one mailbox. Pages lie there until the first sleeper on their way wakes."""

    def __init__(self) -> None:
        self._pages: dict[int, tuple[int, int]] = {}  # by address: bytes, and until when
        self._bytes = 0
        self._cleared_at = -1

    def leaves_at(self, now: int, node: NodeState, sleeper: NodeState) -> int:
        """At once while there is ample room, and otherwise just ahead of a wake for which there is any."""
        taken = self._taken_by_others(now, node)
        if taken < _AMPLE_BYTES or (taken < _FULL_BYTES and (now < sleeper.hurried_until or node.pending)):
            return now
        ahead = _next_wake(now, sleeper) - _AHEAD_OF_WAKE_MS - round(_AHEAD_MS_PER_GAP_S * sleeper.gap_s)
        if sleeper.config.reports_on_change:
            ahead -= round(1000 * early_s(sleeper.config, sleeper.gap_s))
        # The sleeper's own pages go while they can fit at all, since they may tell it to come more often.
        return ahead if ahead > now or taken < (MAILBOX_BYTES if node is sleeper else _FULL_BYTES) else now + 1

    def is_short(self, now: int, node: NodeState) -> bool:
        return self._taken_by_others(now, node) >= _AMPLE_BYTES

    def _taken_by_others(self, now: int, node: NodeState) -> int:
        if self._bytes > _AMPLE_BYTES and self._cleared_at != now:
            self._pages = {address: page for address, page in self._pages.items() if page[1] > now}
            self._bytes, self._cleared_at = sum(size for size, _ in self._pages.values()), now
        return self._bytes - self._pages.get(node.address, (0, 0))[0]

    def put(self, now: int, node: NodeState, sleeper: NodeState, size: int) -> None:
        self._bytes += size - self._pages.get(node.address, (0, 0))[0]
        self._pages[node.address] = (size, _next_wake(now, sleeper))


class Outflow:
    def __init__(self) -> None:
        self._shelves: dict[int, Shelf] = defaultdict(Shelf)

    def shelf_on(self, path: list[NodeState]) -> tuple[Shelf, NodeState] | None:
        """Where a page along this path first waits, and for whom. None if it does not, or only on the host."""
        for place in reversed(range(len(path))):
            if not path[place].config.mains:
                return (self._shelves[path[place + 1].address], path[place]) if path[place + 1 :] else None
        return None
