"""Splitting a building into rooms that share no light, planning each, and joining the answers."""

from collections.abc import Iterator, Sequence

import numpy as np

from torpor.errors import InputError, suggest
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.lights.brute_force import brute_force
from torpor.plan.lights.budget import Budget
from torpor.plan.lights.dimmed import plan_dimmed
from torpor.plan.lights.paper import delta_rule
from torpor.plan.lights.problem import DEFAULT_WORK, Building, LightsPlan, LightsProblem, check
from torpor.plan.lights.room import RANGE_TOLERANCE, Found, Room, make_room
from torpor.plan.lights.switched import plan_switched
from torpor.plan.lights.zoning import Zone, find_zones, linked_rows

METHODS = ("search", "delta2", "delta3", "brute-force")


def plan_lights(
    problem: LightsProblem,
    method: str = "search",
    seed: int = 0,
    seconds_left: SecondsLeft = unlimited,
    work: float = DEFAULT_WORK,
) -> LightsPlan:
    """The setting nearest to the ranges, and among those the one of least spread and switching cost.

    `work` limits the default method; the paper's run to their end, or to the deadline.
    """
    if method not in METHODS:
        raise InputError("method", f"unknown method {method!r}; {suggest(method, METHODS)}")
    if not 0 < work < np.inf:
        raise InputError("work", f"must be finite and above 0, not {work}")
    if seed < 0:
        raise InputError("seed", f"must be at least 0, not {seed}")
    building = check(problem)
    if method != "search" and (building.dimmable & building.free).any():
        raise InputError("method", f"{method} cannot dim lamps; the default method can")
    zones = find_zones(building.lux, problem.zone_threshold)
    budget = Budget(work, seconds_left)
    # A lamp that no sensor sees is left as it is.
    levels = np.where(building.dimmable | ~building.free, building.current, building.current.round())
    rooms = sorted(_independent_rooms(building, zones), key=lambda part: len(part[1]))
    lamps_left = sum(len(lamps) for _, lamps in rooms)
    results = []
    for room_zones, lamps in rooms:
        room = make_room(building, room_zones, lamps)
        share = budget.share(len(lamps) / max(1, lamps_left))
        lamps_left -= len(lamps)
        if not len(lamps):
            found = Found(np.zeros(0), float(room.score(np.zeros(0))))
        elif method.startswith("delta"):
            found = _zone_by_zone(building, room_zones, lamps, int(method[-1]), share)
        else:
            search = plan_dimmed if room.dimmable.any() else plan_switched
            found = (search if method == "search" else brute_force)(room, np.random.default_rng(seed), share)
        levels[lamps] = found.levels
        results.append((room, found))
    return _plan(building, zones, levels, results)


def _independent_rooms(building: Building, zones: Sequence[Zone]) -> Iterator[tuple[list[Zone], np.ndarray]]:
    """Zones that a free lamp joins, however faintly, with their free lamps."""
    lit = np.array([building.lux[list(zone.sensors)].any(axis=0) for zone in zones]) & building.free
    for group in linked_rows(lit):
        yield [zones[index] for index in group], np.flatnonzero(lit[group].any(axis=0))


def _zone_by_zone(building: Building, zones: Sequence[Zone], lamps: np.ndarray, delta: int, budget: Budget) -> Found:
    """As in the paper, light from other zones is overlooked."""
    levels = np.zeros(len(lamps))
    for zone in zones:
        own = np.isin(lamps, zone.lamps)
        levels[own] = delta_rule(make_room(building, [zone], lamps[own]), delta, budget)
    return Found(levels)


def _plan(
    building: Building, zones: tuple[Zone, ...], levels: np.ndarray, results: Sequence[tuple[Room, Found]]
) -> LightsPlan:
    readings = building.daylight + building.lux @ levels
    # Twice the searches' tolerance, so that rounding cannot put out of range what they found within it.
    too_dark = readings < building.low * (1 - 2 * RANGE_TOLERANCE)
    too_bright = readings > building.high * (1 + 2 * RANGE_TOLERANCE)
    violation = float(np.abs(readings - readings.clip(building.low, building.high))[too_dark | too_bright].sum())
    switchings = float(np.abs(levels - building.current).sum())
    cost = sum(float(readings[list(zone.sensors)].std()) for zone in zones) + building.switch_cost * switchings
    cost_bounds, violation_bounds, proofs = zip(*(_certificate(*result) for result in results), strict=True)
    return LightsPlan(
        levels=levels,
        readings=readings,
        too_dark=tuple(np.flatnonzero(too_dark).tolist()),
        too_bright=tuple(np.flatnonzero(too_bright).tolist()),
        zones=zones,
        switchings=switchings,
        cost=cost,
        lower_bound=min(cost, sum(cost_bounds)),
        violation=violation,
        violation_bound=min(violation, sum(violation_bounds)),
        optimal=all(proofs),
    )


def _certificate(room: Room, found: Found) -> tuple[float, float, bool]:
    """The bound on the score, in lux: the least cost, the least violation, and proof."""
    score = float(room.score(found.levels))
    gap = max(0.0, score - found.bound)
    cost = float(room.spreads(room.readings(found.levels)).sum() + room.switching(found.levels))
    dearest = (room.members * room.brightest).max(axis=1).sum() / 2 + room.switch_cost * room.lamps
    least_violation = max(0.0, float(found.bound - dearest) / room.penalty)
    return max(0.0, cost - gap) * room.unit, least_violation * room.unit, gap <= room.precision(score)
