"""The limit on a search. A unit of work is about what it takes to score one stop of a cycle."""

from torpor.plan.deadline import SecondsLeft

DEFAULT_WORK = 13_000_000
QUICK_WORK = 450_000


class Budget:
    def __init__(self, work: float, seconds_left: SecondsLeft, parent: "Budget | None" = None) -> None:
        self.left = work
        self.seconds_left = seconds_left
        self._parent = parent

    def spend(self, work: float = 0) -> bool:
        """Book `work`, and say whether the search may go on."""
        self.left -= work
        if self._parent:
            self._parent.spend(work)
        return self.left > 0 and self.seconds_left() > 0

    def part(self, share: float) -> "Budget":
        """A share of the work that is left. What the part does not use stays with the whole."""
        return Budget(max(self.left, 0) * share, self.seconds_left, self)
