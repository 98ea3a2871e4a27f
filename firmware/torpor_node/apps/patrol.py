"""The timing of a patrol: which site is next, and when to leave it."""

from torpor_node.task import NEVER


class Patrol:
    """Each stop is a site's number, the slots allowed for turning to it, and the slots of looking at it."""

    def __init__(self, stops: list[list[int]], slot_ms: int, index: int = 0) -> None:
        self.stops = stops
        self.slot_ms = slot_ms
        self.index = index % len(stops)
        self.leave_at = NEVER
        self._look_from = 0

    @property
    def site(self) -> int:
        return self.stops[self.index][0]

    def on_settled(self, now: int) -> None:
        """An early head keeps to the plan's slots. A late one still gets its whole look."""
        if len(self.stops) > 1:
            self.leave_at = max(now, self._look_from) + self.stops[self.index][2] * self.slot_ms

    def leave(self) -> None:
        self.index = (self.index + 1) % len(self.stops)
        self._look_from = self.leave_at + self.stops[self.index][1] * self.slot_ms
        self.leave_at = NEVER
