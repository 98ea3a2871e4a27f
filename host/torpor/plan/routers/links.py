"""The links that the router planner goes by before a site has run. Nodes go by their addresses, from 1."""

from collections.abc import Sequence

import numpy as np

from torpor.plan.building import Building, Position
from torpor.plan.graphs import Floats
from torpor.plan.indoor import strengths
from torpor.plan.live.links import POOREST, Link
from torpor.plan.radio import DBM_AT_RANGE, PATH_LOSS_DB, STRONGEST_DBM, delivery_at, strength_for

_USUAL_MARGIN = 2  # standard deviations of the shadowing
_STEPS_PER_DB = 4


def usual_margin_db(building: Building | None) -> float:
    return _USUAL_MARGIN * building.shadowing_db if building else 0.0


def mean_strengths(positions: Sequence[Position], reach: float, building: Building | None) -> Floats:
    if building:
        return strengths(building, positions, reach)
    points = np.array(positions)
    metres = np.maximum(0.01, np.linalg.norm(points[:, None] - points, axis=2))
    return np.minimum(STRONGEST_DBM, DBM_AT_RANGE - PATH_LOSS_DB * np.log10(metres / reach))


def links_at(dbm: Floats) -> dict[int, dict[int, Link]]:
    """From the strength between each two, in the weaker direction."""
    weakest = strength_for(POOREST.quality**0.5)
    # Few distinct links take less memory, and less time to judge.
    steps = np.floor(np.maximum(dbm, weakest) * _STEPS_PER_DB).astype(int)
    kinds = {
        step: Link(delivery_at(step / _STEPS_PER_DB) ** 2, step / _STEPS_PER_DB) for step in np.unique(steps).tolist()
    }
    usable = (dbm > weakest) & ~np.eye(len(dbm), dtype=bool)
    links = {}
    for index, row in enumerate(steps):
        near = np.flatnonzero(usable[index])
        links[index + 1] = dict(zip((near + 1).tolist(), map(kinds.__getitem__, row[near].tolist()), strict=True))
    return links
