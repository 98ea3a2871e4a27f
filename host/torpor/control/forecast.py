"""Modelled battery life, and what would mend a battery that falls short."""

import math
from collections import Counter
from collections.abc import Iterator

from torpor.control.controller import Controller
from torpor.control.costs import possible_ways
from torpor.control.nodes import NodeState
from torpor.control.problems import Code, Problem
from torpor.plan.live.energy import budget_ma, days_at, days_range
from torpor.site import charge
from torpor.site.model import NodeConfig
from torpor_node import resting

_LOSSY_TRIES = 3.0
_SLOW_BOOT = 2.0

SHORTFALL = Code("battery", "battery lasts {days:.0f} of {target:g} days (modelled){cause}", "{cure}", serious=False)
OVERHEAD = Code(
    "overhead",
    "battery life is modelled from the bare chip's currents, and a development board can draw many times more asleep",
    "measure a sleeping board and set board_overhead_ua",
    serious=False,
)
GLANCING = Code(
    "inputs",
    "at some levels its inputs cannot wake it, and looking at them then draws {ma:.1f} mA (modelled)",
    "give it fewer inputs, or put it on mains",
    serious=False,
)
NO_SAMPLER = Code("no sampler", "runs without the cheap wake", "run torpor update", serious=False)
OLD_LOADER = Code(
    "old loader", f"{NO_SAMPLER.what}, which takes a newer boot loader", "flash it by cable once", serious=False
)
SLOW_BOOT = Code(
    "slow boot",
    "boots {times:.1f} times as slowly as estimated, and is planned for that",
    "erase its flash, and install its board's own image",
    serious=False,
)


def forecast_currents(controller: Controller, node: NodeState) -> dict[str, float]:
    """Mean mA by purpose: the plan's, and what the node's reports show beyond that. Empty on mains."""
    entry = controller.planner.plan.timetable.get(node.address)
    if not (entry and entry.currents):
        return {}
    # What it saved on an earlier, costlier plan can exceed all that this one spends.
    radio_ma = sum(entry.currents.get(purpose, 0.0) for purpose in ("reporting", "beacons", "guard", "routing"))
    return entry.currents | {"unplanned": max(-radio_ma, node.metering.excess_ma)}


def forecast_days(controller: Controller, node: NodeState) -> float | None:
    currents = forecast_currents(controller, node)
    return days_at(node.config.usable_mah, sum(currents.values())) if currents else None


def forecast_range(config: NodeConfig, currents: dict[str, float]) -> list[float] | None:
    """The fewest and the most days that are plausible."""
    if not currents:
        return None
    board, asleep = config.board.currents, currents["sleep"]
    if asleep < board.light_sleep_ma:
        ends = list(board.deep_sleep_range_ma)
    else:
        ends = [end + asleep - board.light_sleep_ma for end in board.light_sleep_range_ma]
    return [round(days) for days in days_range(config.usable_mah, currents, ends)]


def nodes_below(controller: Controller) -> Counter[int]:
    """For each router, how many nodes reach the host through it now."""
    paths = [controller.path_of(node) or [] for node in controller.nodes.values() if node.online]
    return Counter(address for path in paths for address in path[1:])


def _larger_battery(config: NodeConfig, days: float) -> str:
    """A larger one loses more by itself too."""
    drawn_ma = config.usable_mah / (24 * days) - config.self_discharge_ma
    spare_ma = budget_ma(config.usable_mah, config.battery_days) - config.self_discharge_ma
    if spare_ma <= 0:
        return "fit a battery that loses less by itself, and set battery_self_discharge"
    return f"fit {100 * math.ceil(config.battery_mah * drawn_ma / spare_ma / 100)} mAh"


def shortfall(controller: Controller, node: NodeState, days: float, below: int) -> Problem:
    config = node.config
    entry = controller.planner.plan.timetable.get(node.address)
    planned = forecast_days(controller, node)
    currents = forecast_currents(controller, node)
    cure = _larger_battery(config, planned or days)
    cause = f" as router for {below} node{'s' * (below > 1)}" if below else ""
    route = controller.planner.plan.routes.get(node.address)
    if planned and planned >= config.battery_days:
        # A short run is mostly joining, and a fault is mostly searching. Neither goes on for a year.
        cause += f" at this run's rate, joining and searching included; its plan lasts {planned:.0f}"
        cure = "run for longer to see the settled rate" + (", or put it on mains" if below else "")
    elif below or (entry and entry.currents.get("routing")):
        cure = f"put it on mains, or {cure}"
    elif route and route.tries > _LOSSY_TRIES:
        cause += f", since its link takes {route.tries:.1f} tries"
        cure = f"move it or add a router near it, or {cure}"
    elif currents and currents["reporting"] + currents["beacons"] > currents["sleep"] + currents["waking"]:
        cure = f"raise max_staleness, or {cure}"
    else:
        cure = f"sample less often or use a board that draws less asleep, or {cure}"
    return SHORTFALL(node.name, days=days, target=config.battery_days, cause=cause, cure=cure)


def _dear_wakes(node: NodeState) -> Iterator[Problem]:
    config, metering = node.config, node.metering
    if resting.GLANCING in possible_ways(config):
        yield GLANCING(node.name, ma=charge.sleep_ma(config.board, resting.GLANCING))
    if not metering.waking or node.costs.deep_sleep_ma is None:
        return
    if metering.old_loader:
        yield OLD_LOADER(node.name)
    elif not metering.waking.has_sampler:
        yield NO_SAMPLER(node.name)
    if metering.slowness > _SLOW_BOOT:
        yield SLOW_BOOT(node.name, times=metering.slowness)


def battery_problems(controller: Controller) -> list[Problem]:
    below = nodes_below(controller)
    batteries = [node for node in controller.nodes.values() if not node.config.mains]
    forecasts = [(forecast_days(controller, node), node) for node in batteries if node.online]
    short = [(days, node) for days, node in forecasts if days and days < node.config.battery_days]
    found = [shortfall(controller, node, days, below[node.address]) for days, node in sorted(short, key=lambda x: x[0])]
    found += [each for node in batteries for each in _dear_wakes(node)]
    if not all(node.config.overhead_known for node in batteries):
        found.append(OVERHEAD())
    return found
