"""Fitting the thermostat's room model to a log, and weighing starts against discomfort over eta."""

from torpor.plan.tune.fit import Score, Validation
from torpor.plan.tune.log import Activity, Log, Series
from torpor.plan.tune.replay import Band, Usage
from torpor.plan.tune.room import Room
from torpor.plan.tune.tuner import ETAS, MAX_DAYS, Tuning, tune

__all__ = [
    "ETAS",
    "MAX_DAYS",
    "Activity",
    "Band",
    "Log",
    "Room",
    "Score",
    "Series",
    "Tuning",
    "Usage",
    "Validation",
    "tune",
]
