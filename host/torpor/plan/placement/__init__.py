"""Which sensors to buy and where to put them, by integer programming."""

from torpor.plan.placement.curve import coverage_curve
from torpor.plan.placement.planner import plan_placement
from torpor.plan.placement.problem import Accuracy, CurvePoint, Need, Plan, Problem, Sensor, achieved_accuracy

__all__ = [
    "Accuracy",
    "CurvePoint",
    "Need",
    "Plan",
    "Problem",
    "Sensor",
    "achieved_accuracy",
    "coverage_curve",
    "plan_placement",
]
