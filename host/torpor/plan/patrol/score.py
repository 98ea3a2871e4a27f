"""The cost of any patrol, planned or observed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from torpor.errors import InputError
from torpor.plan.patrol.problem import Cycle, PatrolProblem, Site

MAX_SHARED_PERIOD = 1_000_000


@dataclass(frozen=True)
class SiteScore:
    name: str
    seen_share: float
    longest_unseen: float  # in slots; infinite if an endless patrol never comes by
    mean: float
    worst: float


def score_patrol(problem: PatrolProblem, cycles: Sequence[Cycle]) -> float:
    """The problem's objective for one cycle a camera. A cycle that a camera cannot follow is refused."""
    scores = score_sites(problem, cycles)
    if problem.objective == "worst":
        return max(score.worst for score in scores)
    return sum(score.mean for score in scores)


def score_sites(problem: PatrolProblem, cycles: Sequence[Cycle]) -> list[SiteScore]:
    """How each site fares. Cycles start together, and may share sites and differ in length."""
    if len(cycles) != len(problem.cameras):
        raise InputError("cycles", f"there are {len(cycles)} for {len(problem.cameras)} cameras")
    looks = [_looks(problem, camera, cycle) for camera, cycle in enumerate(cycles)]
    scores = []
    for site in problem.sites:
        watchers = [(len(cycle), at[site.name]) for cycle, at in zip(cycles, looks, strict=True) if site.name in at]
        period = problem.horizon or math.lcm(*(length for length, _ in watchers))
        if len(watchers) > 1 and period > MAX_SHARED_PERIOD:
            raise InputError(f"site {site.name!r}", f"its cameras repeat together only after {period} slots")
        seen = {slot for length, slots in watchers for at in slots for slot in range(at, period, length)}
        scores.append(score_site(site, sorted(seen), period, endless=problem.horizon is None))
    return scores


def score_site(site: Site, seen: Sequence[int], period: int, endless: bool) -> SiteScore:
    """`seen` holds, in order, the slots below `period` in which a camera looks at the site."""
    if endless and not seen:
        cost = math.inf if site.gap_cost else site.fixed_cost
        return SiteScore(site.name, 0.0, math.inf, cost, cost)
    marks = [*seen, seen[0] + period] if endless else [-1, *seen, period]
    absences = [after - before - 1 for before, after in pairwise(marks)]
    total = sum(site.fixed_cost * k + site.gap_cost * (k * (k + 1) // 2) for k in absences)
    longest = max(absences)
    worst = site.fixed_cost + site.gap_cost * longest if longest else 0.0
    return SiteScore(site.name, len(seen) / period, longest, total / period, worst)


def _looks(problem: PatrolProblem, number: int, cycle: Cycle) -> dict[str, list[int]]:
    """The slots in which one camera looks at each site, after checking that it can."""
    camera, place = problem.cameras[number], f"camera {number + 1}"
    if not cycle or len(cycle) != (problem.horizon or len(cycle)):
        raise InputError(place, f"its cycle needs {problem.horizon or 'one or more'} slots, not {len(cycle)}")
    index = {site.name: i for i, site in enumerate(problem.sites) if camera.can_see(site)}
    visits = [(slot, name) for slot, name in enumerate(cycle) if name is not None]
    looks: dict[str, list[int]] = {}
    for slot, name in visits:
        if name not in index:
            raise InputError(place, f"it cannot see {name!r}")
        looks.setdefault(name, []).append(slot)
    if visits and problem.horizon is None:
        visits.append((visits[0][0] + len(cycle), visits[0][1]))
    for (left, origin), (arrived, target) in pairwise(visits):
        needed = camera.turns[index[origin]][index[target]]
        if arrived - left - 1 < needed:
            raise InputError(place, f"the turn from {origin!r} to {target!r} needs {needed} empty slots")
    return looks
