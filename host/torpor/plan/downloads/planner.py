"""Running a method, and bounding what any schedule could earn."""

import math
from typing import NamedTuple

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.downloads import paper
from torpor.plan.downloads.candidates import Candidates
from torpor.plan.downloads.improve import improve
from torpor.plan.downloads.interference import Ints
from torpor.plan.downloads.prices import Relaxation, dive, relax
from torpor.plan.downloads.problem import Assignment, DownloadPlan, DownloadProblem, Option
from torpor.plan.downloads.program import build_program, rounded, solve
from torpor.plan.downloads.windows import Windows

_MAX_RATIO = "-max-ratio"
HEURISTICS = (
    "m-admission",
    "global-admission",
    "online",
    "two-phase",
    "2pa-rpc",
    "m-admission-max-ratio",
    "online-max-ratio",
    "two-phase-max-ratio",
)
METHODS = ("best", "ip", "lp", "ip-max-ratio", *HEURISTICS)

MAX_ENTRIES = 10_000_000  # of a program given whole to HiGHS
_TOLERANCE = 1e-9
_MANY_JOBS = 300
_PROOF_NODES = 50


class _Effort(NamedTuple):
    close_enough: float  # the share of the bound at which improving stops
    work: float
    proof_entries: int


# A small problem is worth solving to the last job; on a large one, an answer soon is worth more.
_THOROUGH, _BRISK = _Effort(1.0, 7e6, 15_000), _Effort(0.997, 2.2e6, 5_000)


def plan_downloads(
    problem: DownloadProblem, method: str = "best", seed: int = 0, seconds_left: SecondsLeft = unlimited
) -> DownloadPlan:
    if method not in METHODS:
        raise InputError("method", f"unknown method {method!r}; {suggest(method, METHODS)}")
    if seed < 0:
        raise InputError("seed", "must not be negative")
    if not problem.options or not (windows := Windows(problem)).usable.any():
        return DownloadPlan([], 0.0, 0.0, True)

    planner = _Planner(windows, np.random.default_rng(seed), seconds_left)
    downloads = planner.best() if method == "best" else planner.by_paper(method)
    assignments = [
        _assignment(problem.options[option], start)
        for start, option in sorted(zip(downloads.start.tolist(), downloads.option.tolist(), strict=True))
    ]
    profit = math.fsum(assignment.profit for assignment in assignments)
    optimal = profit >= planner.goal()
    return DownloadPlan(assignments, profit, profit if optimal else planner.upper_bound(), optimal)


def _assignment(option: Option, start: int) -> Assignment:
    return Assignment(option.job, option.access_point, start, option.duration, option.profit, option.power, option.rate)


class _Planner:
    """Each method returns the downloads that it chose, and lowers `bound` by whatever it proves."""

    def __init__(self, windows: Windows, rng: np.random.Generator, seconds_left: SecondsLeft) -> None:
        self.windows, self.rng, self.seconds_left = windows, rng, seconds_left
        self.candidates = windows.candidates()
        self.bound = math.fsum(self.candidates.profit[own].max() for own in self.candidates.of_job.values())
        self.relaxation: Relaxation | None = None
        self.whole_profits = bool((self.candidates.profit % 1 == 0).all())

    def upper_bound(self) -> float:
        return float(math.floor(self.bound * (1 + _TOLERANCE))) if self.whole_profits else self.bound

    def goal(self) -> float:
        """The profit from which a schedule is optimal."""
        return min(self.upper_bound(), self.bound) * (1 - _TOLERANCE)

    def by_paper(self, method: str) -> Candidates:
        candidates = self._offered(method)
        run = self._heuristic if method in HEURISTICS else self._program
        schedule = run(method, candidates)
        if candidates.worth(schedule) < self.goal():
            self._relax()
        return candidates[schedule]

    def best(self) -> Candidates:
        candidates = self.candidates
        online = [method for method in HEURISTICS if method.startswith("online")]
        schedule = self._best_of(candidates.complete([]), [m for m in HEURISTICS if m not in online])
        if self._finished(schedule):
            return candidates[schedule]

        relaxation = self._relax()
        schedule = max(schedule, dive(candidates, relaxation, self.seconds_left), key=candidates.worth)
        schedule = self._best_of(schedule, online)  # slow on wide windows, so it waits for the dive
        effort = _BRISK if len(candidates.of_job) > _MANY_JOBS else _THOROUGH
        goal = effort.close_enough * self.goal()
        schedule = improve(candidates, schedule, relaxation.loss, goal, effort.work, self.rng, self.seconds_left)
        if not self._finished(schedule):
            schedule = self._prove(schedule, relaxation, effort.proof_entries)
        return candidates[schedule]

    def _finished(self, schedule: Ints) -> bool:
        return self.candidates.worth(schedule) >= self.goal() or self.seconds_left() <= 0

    def _best_of(self, schedule: Ints, heuristics: list[str]) -> Ints:
        for method in heuristics:
            if not self._finished(schedule):
                schedule = max(schedule, self._completed(method), key=self.candidates.worth)
        return schedule

    def _offered(self, method: str) -> Candidates:
        """The candidates among which a paper's method may choose."""
        chosen = self.windows.usable
        if method.startswith("two-phase"):
            chosen = chosen & self.windows.full_power()
        if method.endswith(_MAX_RATIO):
            chosen = self.windows.max_ratio(chosen)
        return self.candidates if (chosen == self.windows.usable).all() else self.windows.candidates(chosen)

    def _heuristic(self, method: str, candidates: Candidates) -> Ints:
        match method.removesuffix(_MAX_RATIO):
            case "m-admission":
                return paper.m_admission(candidates, self.seconds_left)
            case "global-admission":
                return paper.global_admission(candidates, self.seconds_left)
            case "online":
                return paper.centralized_online(candidates, self.windows.appears, self.seconds_left)
            case _:
                return paper.two_phase(candidates, self.seconds_left)

    def _completed(self, method: str) -> Ints:
        """A heuristic's schedule in terms of all the candidates, with whatever else fits."""
        offered = self._offered(method)
        if offered is self.candidates and (method == "two-phase" or method.endswith(_MAX_RATIO)):
            return np.empty(0, np.int64)  # the same as another method here
        downloads = offered[self._heuristic(method, offered)]
        return self.candidates.complete(self.candidates.standing_for(downloads))

    def _program(self, method: str, candidates: Candidates) -> Ints:
        program = build_program(candidates)
        if program.entries > MAX_ENTRIES:
            raise InputError(method, f"the program has over {MAX_ENTRIES:,} entries; use the method 'best'")
        self._relax()  # first, since the solver may use up the time
        fallback = candidates.complete([])
        solution = solve(program, self.seconds_left, whole=method != "lp")
        if candidates is self.candidates:
            self._accept_bound(solution.bound)
        return max(rounded(candidates, solution.values), fallback, key=candidates.worth)

    def _relax(self) -> Relaxation:
        if self.relaxation is None:
            self.relaxation = relax(self.candidates, self.rng, self.seconds_left)
            self._accept_bound(self.relaxation.bound)
            if self.windows.thinned:
                shrunk = self.windows.shrunk(self.candidates)
                self.bound = min(self.bound, relax(shrunk, self.rng, self.seconds_left).bound)
        return self.relaxation

    def _accept_bound(self, bound: float) -> None:
        """A bound over the candidates holds for all schedules only if no start was skipped."""
        if not self.windows.thinned:
            self.bound = min(self.bound, bound)

    def _prove(self, schedule: Ints, relaxation: Relaxation, most_entries: int) -> Ints:
        """Solve the program over the candidates that a better schedule could hold, if they are few."""
        to_beat = self.candidates.worth(schedule) + self.whole_profits
        possible = relaxation.bound * (1 + _TOLERANCE) - relaxation.loss >= to_beat
        possible[schedule] = True
        if 2 * possible.sum() > most_entries:
            return schedule
        offered = np.flatnonzero(possible)
        program = build_program(part := self.candidates[offered])
        if program.entries > most_entries:
            return schedule
        solution = solve(program, self.seconds_left, known=offered.searchsorted(schedule), nodes=_PROOF_NODES)
        self._accept_bound(solution.bound)
        return max(schedule, offered[rounded(part, solution.values)], key=self.candidates.worth)
