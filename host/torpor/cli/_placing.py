"""The nodes of `torpor init --floor-plan`."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from torpor.cli.plan.common import solver_output_to_stderr
from torpor.control.costs import station_of
from torpor.errors import InputError
from torpor.files.placement import read_placement
from torpor.plan.building import Position
from torpor.plan.deadline import countdown
from torpor.plan.live.energy import days_at
from torpor.plan.placement import plan_placement
from torpor.plan.routers.forecast import leaf_ma
from torpor.site.boards import Board
from torpor.site.fitting import outfit_for
from torpor.site.load import parse_site
from torpor.site.model import NodeConfig
from torpor.site.template import Fitting, site_text
from torpor.text import printable

_SECONDS = 60
_EFFORT = 0.1


def place_nodes(args: argparse.Namespace, board: Board) -> tuple[dict[str, Position], dict[str, Fitting], str]:
    """The nodes' positions and fittings, and a line on what was placed."""
    if args.floor_plan.is_dir():
        raise InputError("--floor-plan", "takes a floor description, not a folder")
    placement = read_placement(args.floor_plan)
    building = placement.building
    assert building
    outfits = {
        kind.name: outfit_for(kind, board, f"{args.floor_plan}, sensor type {kind.name!r}")
        for kind in building.catalogue
    }
    with solver_output_to_stderr():
        plan = plan_placement(
            placement.problem,
            coverage=args.coverage,
            budget=args.budget,
            effort=_EFFORT,
            seconds_left=countdown(_SECONDS),
        )
    if not plan.sensors:
        raise InputError("--budget" if args.coverage is None else "--coverage", "is too small for any sensor")

    positions, fittings = {}, {}
    if building.gateway:
        positions["gateway"] = building.position_on(0, building.gateway[:2])
        room = building.room_at(positions["gateway"])
        fittings["gateway"] = Fitting(room.name if room else None)
    counts = Counter(sensor.type for sensor in plan.sensors)
    lines = {kind: list(outfits[kind].lines()) for kind in counts}
    hungry = {kind: _empties_a_battery(lines[kind], board, args.floor_plan) for kind in counts}
    spots = {spot.name: spot for spot in building.spots}
    for sensor in plan.sensors:
        spot = spots[sensor.location]
        positions[spot.name] = building.position_on(spot.room.floor, spot.at, spot.z)
        fittings[spot.name] = Fitting(spot.room.name, lines[sensor.type], hungry[sensor.type])
    for kind in counts:
        if unmet := outfits[kind].unmet:
            print(printable(f"note: no driver measures {', '.join(unmet)}, which {kind!r} has"), file=sys.stderr)
    placed = ", ".join(f"{count} {kind}{' (on mains)' * hungry[kind]}" for kind, count in counts.items())
    proof = "optimal" if plan.optimal else "not proved optimal"
    return positions, fittings, f"Placed {placed}: coverage {plan.coverage:.3f} at price {plan.price:.12g}, {proof}."


def _empties_a_battery(lines: list[str], board: Board, file: Path) -> bool:
    """Whether a node misses its target with these devices, and would meet it without them."""
    fittings = {"gateway": Fitting(None), "bare": Fitting(None), "fitted": Fitting(None, lines)}
    text = site_text("trial", dict.fromkeys(fittings), ["gateway"], [], 1, None, board, fittings)
    nodes = parse_site(text, file).nodes
    return _lasts(nodes["bare"]) and not _lasts(nodes["fitted"])


def _lasts(node: NodeConfig) -> bool:
    return days_at(node.usable_mah, leaf_ma(station_of(node))) >= node.battery_days
