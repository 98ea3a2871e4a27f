"""The two limits on a search: the caller's deadline, and an amount of work that is the same on every run."""

import math

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft

# In matrix rows swept by simplex iterations; a laptop's core takes some tens of seconds over it.
_WORK = 8e8


class Effort:
    def __init__(self, seconds_left: SecondsLeft, scale: float = 1.0) -> None:
        if not 0 < scale < math.inf:
            raise InputError("effort", f"must be a finite number above 0, not {scale:g}")
        self.seconds_left = seconds_left
        self.work_left = _WORK * scale

    def spend(self, work: float) -> None:
        self.work_left -= work

    @property
    def exhausted(self) -> bool:
        return self.work_left <= 0 or self.seconds_left() <= 0
