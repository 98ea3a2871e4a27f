"""Camera patrols: Alayev's single-sensor scheduling with refocusing delays, for one camera or several."""

from torpor.plan.patrol.budget import DEFAULT_WORK, QUICK_WORK
from torpor.plan.patrol.planner import METHODS, PatrolPlan, plan_patrol
from torpor.plan.patrol.problem import MAX_CAMERAS, MAX_COST, MAX_SITES, Camera, Cycle, PatrolProblem, Site, sweep_turns
from torpor.plan.patrol.score import SiteScore, score_patrol, score_sites

__all__ = [
    "DEFAULT_WORK",
    "MAX_CAMERAS",
    "MAX_COST",
    "MAX_SITES",
    "METHODS",
    "QUICK_WORK",
    "Camera",
    "Cycle",
    "PatrolPlan",
    "PatrolProblem",
    "Site",
    "SiteScore",
    "plan_patrol",
    "score_patrol",
    "score_sites",
    "sweep_turns",
]
