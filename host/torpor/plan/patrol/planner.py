"""From a problem and a method to a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from random import Random

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.patrol.beam import chained_route
from torpor.plan.patrol.bounds import lower_bound, paper_relaxation
from torpor.plan.patrol.budget import DEFAULT_WORK, Budget
from torpor.plan.patrol.greedy import RULES, greedy_route
from torpor.plan.patrol.groups import group_bound
from torpor.plan.patrol.ip import ip_route
from torpor.plan.patrol.problem import Cycle, PatrolProblem
from torpor.plan.patrol.scene import Route, Scene, beats
from torpor.plan.patrol.score import score_patrol
from torpor.plan.patrol.search import search
from torpor.plan.patrol.special import special_route
from torpor.plan.patrol.split import Split, promising_splits
from torpor.plan.patrol.tour import plain_tour

METHODS = ("search", "tour", *RULES, "chained-ip", "ip", "special")
MAX_LOOKAHEAD = 100
_SITES_IN_TRIAL_SPLITS = 80
_CHAINED_SHARE = 0.35


@dataclass(frozen=True)
class PatrolPlan:
    cycles: Sequence[Cycle]
    cost: float
    lower_bound: float
    optimal: bool
    tour_cost: float  # of a plain tour for each camera
    paper_bound: float | None  # holds only for the mean cost of an endless patrol


@dataclass(frozen=True)
class _Attempt:
    split: Split
    cycles: Sequence[Cycle]
    cost: float
    proved: bool  # each cycle is the best for its own sites


def plan_patrol(
    problem: PatrolProblem,
    method: str = "search",
    seed: int = 0,
    seconds_left: SecondsLeft = unlimited,
    *,
    work: int = DEFAULT_WORK,
    lookahead: int = 10,
) -> PatrolPlan:
    """`work` limits the search repeatably; QUICK_WORK suits a live replan. `lookahead` is chained-ip's."""
    if method not in METHODS:
        raise InputError("method", f"unknown; {suggest(method, METHODS)}")
    if not 0 < work < math.inf:
        raise InputError("work", "must be a number above 0")
    if not 1 <= lookahead <= MAX_LOOKAHEAD:
        raise InputError("lookahead", f"must be from 1 to {MAX_LOOKAHEAD}")
    budget, random = Budget(work * (1 - _CHAINED_SHARE), seconds_left), Random(seed)
    trials = _SITES_IN_TRIAL_SPLITS // len(problem.sites) if method == "search" else 1
    splits = promising_splits(problem, max(1, trials), budget.part(0.3), random)

    def attempt(split: Split, method: str, budget: Budget) -> _Attempt:
        if method == "chained-ip":  # its own work, so that it does the same alone and within the search
            budget = Budget(work * _CHAINED_SHARE, seconds_left)
        return _attempt(problem, split, method, lookahead, budget, random)

    bound = group_bound(problem, budget.part(0.15), random) if method == "search" else 0.0
    tour = attempt(splits[0], "tour", budget)
    tried = [attempt(split, method, budget.part(0.5 / len(splits))) for split in splits if len(splits) > 1]
    chosen = min(tried, key=attrgetter("cost"), default=tour).split
    best = min([attempt(chosen, method, budget), *tried], key=attrgetter("cost"))
    if method == "search" and not (best.proved and chosen == splits[0]):
        best = min(best, attempt(splits[0], "chained-ip", budget), key=attrgetter("cost"))
    bound = best.cost if best.proved and len(problem.cameras) == 1 else max(bound, lower_bound(problem))
    optimal = not beats(bound, best.cost)
    return PatrolPlan(
        best.cycles, best.cost, best.cost if optimal else bound, optimal, tour.cost, _paper_bound(problem)
    )


def _attempt(
    problem: PatrolProblem, split: Split, method: str, lookahead: int, budget: Budget, random: Random
) -> _Attempt:
    cycles: list[Cycle] = []
    all_proved, unplanned = True, len(problem.sites)
    for camera, members in enumerate(split):
        if not members:
            cycles.append([None] * (problem.horizon or 1))
            continue
        scene = Scene(problem, camera, members)
        route, proved = _route(scene, method, lookahead, budget.part(scene.size / unplanned), random)
        cycles.append([None if site is None else scene.sites[site].name for site in scene.slots(route)])
        all_proved &= proved
        unplanned -= scene.size
    return _Attempt(split, cycles, score_patrol(problem, cycles), all_proved)


def _route(scene: Scene, method: str, lookahead: int, budget: Budget, random: Random) -> tuple[Route, bool]:
    match method:
        case "search":
            return search(scene, budget, random)
        case "tour":
            return plain_tour(scene), False
        case "chained-ip":
            return chained_route(scene, lookahead, budget), False
        case "ip":
            route, proved = ip_route(scene, budget)
            return route or plain_tour(scene), proved
        case "special":
            if route := special_route(scene):
                return route, True
            raise InputError("method", "special needs an endless mean patrol of two sites, or no gap costs")
        case _:
            return greedy_route(scene, method), False


def _paper_bound(problem: PatrolProblem) -> float | None:
    if problem.horizon or problem.objective != "mean":
        return None
    if len(problem.sites) <= len(problem.cameras):
        return 0.0
    fixed, gap = np.array([(site.fixed_cost, site.gap_cost) for site in problem.sites], dtype=float).T
    return paper_relaxation(fixed, gap, len(problem.cameras))[0]
