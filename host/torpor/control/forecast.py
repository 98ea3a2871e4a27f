"""Modelled battery life, and what would mend a battery that falls short."""

import math
from collections import Counter
from typing import Any

from torpor.control.controller import Controller
from torpor.control.nodes import NodeState
from torpor.control.problems import problem
from torpor.plan.live.energy import RESERVE, days_at

OVERHEAD_WARNING = (
    "battery life is modelled from the bare chip's currents, and a development board can draw many times more asleep"
)
OVERHEAD_FIX = "measure a sleeping board and set board_overhead_ua"
_LOSSY_TRIES = 3.0


def forecast_days(controller: Controller, node: NodeState) -> float | None:
    entry = controller.planner.timetable.get(node.address)
    return days_at(node.config.battery_mah, sum(entry.currents.values())) if entry and entry.currents else None


def nodes_below(controller: Controller) -> Counter[int]:
    """For each router, how many nodes reach the host through it now."""
    paths = [controller.path_of(node) or [] for node in controller.nodes.values() if node.online]
    return Counter(address for path in paths for address in path[1:])


def shortfall(controller: Controller, node: NodeState, days: float, below: int) -> dict[str, Any]:
    config = node.config
    entry = controller.planner.timetable.get(node.address)
    planned = forecast_days(controller, node)
    needed = 100 * math.ceil(config.battery_mah * config.battery_days / (planned or days) / (1 - RESERVE) / 100)
    cure = f"fit {needed} mAh"
    what = f"battery lasts {days:.0f} of {config.battery_days:g} days (modelled)"
    if below:
        what += f" as router for {below} node{'s' * (below > 1)}"
    route = controller.planner.routes.get(node.address)
    if planned and planned >= config.battery_days:
        # A short run is mostly joining, and a fault is mostly searching. Neither goes on for a year.
        what += f" at this run's rate, joining and searching included; its plan lasts {planned:.0f}"
        cure = "run for longer to see the settled rate" + (", or put it on mains" if below else "")
    elif below or (entry and entry.currents.get("routing")):
        cure = f"put it on mains, or {cure}"
    elif route and route.tries > _LOSSY_TRIES:
        what += f", since its link takes {route.tries:.1f} tries"
        cure = f"move it or add a router near it, or {cure}"
    elif entry and entry.currents and entry.currents["reporting"] + entry.currents["beacons"] > entry.currents["sleep"]:
        cure = f"raise max_staleness, or {cure}"
    else:
        cure = f"sample less often or use a board that draws less asleep, or {cure}"
    return problem(node.name, "battery", what, cure, False)


def battery_problems(controller: Controller) -> list[dict[str, Any]]:
    below = nodes_below(controller)
    batteries = [node for node in controller.nodes.values() if not node.config.mains]
    forecasts = [(forecast_days(controller, node), node) for node in batteries if node.online]
    short = [(days, node) for days, node in forecasts if days and days < node.config.battery_days]
    found = [shortfall(controller, node, days, below[node.address]) for days, node in sorted(short, key=lambda x: x[0])]
    if not all(node.config.overhead_known for node in batteries):
        found.append(problem(None, "overhead", OVERHEAD_WARNING, OVERHEAD_FIX, False))
    return found
