"""How strong a link is by its length, and what it then delivers. Strengths are in dBm at full power."""

import math

FULL_POWER_DBM = 20
NEGLIGIBLE_DBM = -104.0
STRONGEST_DBM = -20.0
USUAL_RANGE = 40.0
DBM_AT_RANGE = -88.0
PATH_LOSS_DB = 35  # for each tenfold distance
# The multi-wall model of COST 231 (final report, 1999, section 4.7) knows light walls and heavy ones.
WALL_DB = {"open": 0.0} | dict.fromkeys(("light", "plasterboard", "wood", "glass"), 3.4)
WALL_DB |= dict.fromkeys(("heavy", "brick", "concrete"), 6.9)
FLOOR_DB = 18.3
SHADOWING_DB = 4.0  # assumed
FARTHEST_SHADOW = 4  # standard deviations

_EDGE_DB = 1.0  # how gradually delivery fades
_BEST_DELIVERY = 0.995
_HALF_DELIVERY_DBM = DBM_AT_RANGE - _EDGE_DB * math.log(0.9 / (_BEST_DELIVERY - 0.9))


def delivery_at(dbm: float) -> float:
    return _BEST_DELIVERY / (1 + math.exp(min(50, (_HALF_DELIVERY_DBM - dbm) / _EDGE_DB)))


def strength_for(delivery: float) -> float:
    share = min(max(delivery / _BEST_DELIVERY, 1e-4), 0.999)
    return _HALF_DELIVERY_DBM + _EDGE_DB * math.log(share / (1 - share))


def strength_at(metres: float, reach: float) -> float:
    """Where no walls are known. `reach` is the distance at which a link delivers 90 %."""
    return min(STRONGEST_DBM, DBM_AT_RANGE - PATH_LOSS_DB * math.log10(max(0.01, metres) / reach))


def farthest(reach: float) -> float:
    """The distance from which `strength_at` is negligible."""
    return float(reach * 10 ** ((DBM_AT_RANGE - NEGLIGIBLE_DBM) / PATH_LOSS_DB))
