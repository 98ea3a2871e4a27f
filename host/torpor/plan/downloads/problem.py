"""The download planner's input and output. Times are whole slots."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from torpor.errors import InputError, suggest

MAX_OPTIONS = 300_000
MAX_CONFLICTS = 300_000
MAX_MODES = 3_000
MAX_TIME = 10**15
MIN_PROFIT, MAX_PROFIT = 1e-12, 1e12


class Mode(NamedTuple):
    """A way for an access point to transmit. In a conflict, None stands for any power or any rate."""

    access_point: str
    power: float | None = None
    rate: float | None = None


class Option(NamedTuple):
    """One way to serve a job."""

    job: str
    profit: float
    access_point: str
    release: int
    deadline: int
    duration: int
    power: float | None = None
    rate: float | None = None
    appears: int | None = None  # when an online planner learns of the job, if before its first release

    @property
    def mode(self) -> Mode:
        return Mode(self.access_point, self.power, self.rate)


Conflict = tuple[Mode, Mode]


@dataclass(frozen=True)
class DownloadProblem:
    options: Sequence[Option]
    conflicts: Sequence[Conflict] = ()

    def __post_init__(self) -> None:
        if len(self.options) > MAX_OPTIONS:
            raise InputError("options", f"there are more than {MAX_OPTIONS:,}")
        if len(self.conflicts) > MAX_CONFLICTS:
            raise InputError("conflicts", f"there are more than {MAX_CONFLICTS:,}")
        for option in self.options:
            if cause := option_fault(option):
                raise InputError(f"job {option.job!r}", cause)
        if len(self.modes()) > MAX_MODES:
            raise InputError("options", f"more than {MAX_MODES:,} access points, or their powers and rates")
        points = {option.access_point for option in self.options}
        for name in sorted({mode.access_point for pair in self.conflicts for mode in pair} - points):
            raise InputError("conflicts", f"no job uses access point {name!r}; {suggest(name, sorted(points))}")

    def modes(self) -> dict[Mode, list[int]]:
        """The options of each mode. Power and rate matter only where an access point has conflicts."""
        contested = {mode.access_point for pair in self.conflicts for mode in pair}
        found: dict[Mode, list[int]] = {}
        for index, option in enumerate(self.options):
            mode = option.mode if option.access_point in contested else Mode(option.access_point)
            found.setdefault(mode, []).append(index)
        return found


def option_fault(option: Option) -> str | None:
    """What is wrong with an option, if anything. A window too short for its job is merely useless."""
    if option.profit != 0 and not MIN_PROFIT <= option.profit <= MAX_PROFIT:
        return f"profit must be 0, or from {MIN_PROFIT:g} to {MAX_PROFIT:g}"
    for time in (option.release, option.deadline, option.duration, option.appears or 0):
        if not (isinstance(time, int | Integral) and abs(time) <= MAX_TIME):
            return f"times must be whole slots up to {MAX_TIME:.0e}, not {time}"
    if option.duration < 1:
        return "duration must be at least 1"
    if option.deadline < option.release:
        return f"deadline {option.deadline} is before release {option.release}"
    return None


@dataclass(frozen=True)
class Assignment:
    job: str
    access_point: str
    start: int
    duration: int
    profit: float
    power: float | None = None
    rate: float | None = None


@dataclass(frozen=True)
class DownloadPlan:
    assignments: list[Assignment]
    profit: float
    upper_bound: float
    optimal: bool
