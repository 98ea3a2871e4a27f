"""Who is paged in which slot, trading stale pages against the cost of listening and waking."""

from torpor.plan.broadcast.planner import METHODS, plan_broadcast
from torpor.plan.broadcast.problem import BroadcastPlan, BroadcastProblem, Node, NodeService

__all__ = ["METHODS", "BroadcastPlan", "BroadcastProblem", "Node", "NodeService", "plan_broadcast"]
