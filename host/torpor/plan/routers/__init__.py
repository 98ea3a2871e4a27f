"""The fewest nodes to put on mains, so that every battery lasts and no alarm waits behind a battery router."""

from torpor.plan.routers.planner import WORK, plan_routers
from torpor.plan.routers.problem import RouterPlan, RouterProblem

__all__ = ["WORK", "RouterPlan", "RouterProblem", "plan_routers"]
