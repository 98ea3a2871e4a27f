"""Which lamps to switch on, and how far, so that every sensor is in range and the light is even."""

from torpor.plan.lights.planner import METHODS, plan_lights
from torpor.plan.lights.problem import (
    DEFAULT_WORK,
    MAX_LAMPS,
    MAX_LUX,
    MAX_SENSORS,
    QUICK_WORK,
    LightsPlan,
    LightsProblem,
)
from torpor.plan.lights.zoning import Zone, find_zones

__all__ = [
    "DEFAULT_WORK",
    "MAX_LAMPS",
    "MAX_LUX",
    "MAX_SENSORS",
    "METHODS",
    "QUICK_WORK",
    "LightsPlan",
    "LightsProblem",
    "Zone",
    "find_zones",
    "plan_lights",
]
