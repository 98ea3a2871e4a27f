"""When to switch an air conditioner on: the trade between ON commands and time spent too warm."""

from torpor.plan.thermostat.planner import METHODS, ThermostatPlan, plan_thermostat
from torpor.plan.thermostat.problem import MAX_MINUTES, MAX_RISE, MAX_SOURCES, Room, ThermostatProblem
from torpor.plan.thermostat.timeline import Timeline

__all__ = [
    "MAX_MINUTES",
    "MAX_RISE",
    "MAX_SOURCES",
    "METHODS",
    "Room",
    "ThermostatPlan",
    "ThermostatProblem",
    "Timeline",
    "plan_thermostat",
]
