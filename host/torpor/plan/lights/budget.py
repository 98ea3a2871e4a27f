"""The limit on a search: work that is counted, and the caller's deadline."""

import math
from dataclasses import dataclass

from torpor.plan.deadline import SecondsLeft

# What fits in one unit of work.
_CELLS = 1_200_000
_CALLS = 300


@dataclass
class Budget:
    work: float
    seconds_left: SecondsLeft
    seconds_kept: float = 0.0  # for the searches that come after this one
    parent: "Budget | None" = None

    def spend(self, cells: float, calls: int) -> None:
        """Charge for `calls` array operations that touched `cells` numbers in all."""
        self.work -= work_of(cells, calls)
        if self.parent:
            self.parent.spend(cells, calls)

    @property
    def late(self) -> bool:
        return self.seconds_left() <= self.seconds_kept

    @property
    def spent(self) -> bool:
        return self.work <= 0 or self.late

    def share(self, fraction: float, at_most: float = math.inf) -> "Budget":
        """A part of what is left. What it does not use stays here."""
        seconds = self.seconds_left() - self.seconds_kept
        kept = self.seconds_kept + (max(0.0, seconds) * (1 - fraction) if math.isfinite(seconds) else 0)
        return Budget(min(self.work * fraction, at_most), self.seconds_left, kept, self)


def work_of(cells: float, calls: int) -> float:
    return cells / _CELLS + calls / _CALLS
