"""Which access point serves which moving client, and when, for the greatest profit."""

from torpor.plan.downloads.check import check_downloads
from torpor.plan.downloads.planner import HEURISTICS, METHODS, plan_downloads
from torpor.plan.downloads.problem import Assignment, DownloadPlan, DownloadProblem, Mode, Option
from torpor.plan.downloads.routes import Radio, Route, problem_from_routes

__all__ = [
    "HEURISTICS",
    "METHODS",
    "Assignment",
    "DownloadPlan",
    "DownloadProblem",
    "Mode",
    "Option",
    "Radio",
    "Route",
    "check_downloads",
    "plan_downloads",
    "problem_from_routes",
]
