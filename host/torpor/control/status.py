"""A snapshot of a site for `torpor status`, the console, the report and MQTT. Times are seconds since 1970."""

from collections import Counter
from typing import Any

from torpor.control.controller import Controller
from torpor.control.forecast import battery_problems, forecast_days
from torpor.control.nodes import NodeState
from torpor.control.problems import problem
from torpor.durations import format_duration
from torpor.plan.live.timetable import SLOT_MS
from torpor.store.commands import latest_commands

_CRASH_SHOWN_MS = 24 * 3600_000
_JOINING_MS = 60_000
_MOST_CHILDREN = 250


def describe(controller: Controller, now: int) -> dict[str, Any]:
    nodes = controller.nodes
    problems = [problem(None, "host", f"{subject}: {text}", "") for subject, text in controller.troubles.items()]
    for node in nodes.values():
        problems += _node_problems(controller, now, node)
    for parent, count in Counter(node.parent for node in nodes.values() if node.online).items():
        if count > _MOST_CHILDREN and parent in nodes:
            what = f"has {count} children, so settings reach them slowly"
            problems.append(problem(nodes[parent].name, "crowd", what, "add a gateway", False))
    problems += battery_problems(controller)
    names = {address: node.name for address, node in nodes.items()}
    status: dict[str, Any] = {
        "site": controller.site.name,
        "time": controller.wall_ms(now) / 1000,
        "network_time": controller.hub.network_time(now) / 1000,
        "cycle_s": controller.planner.cycle_s,
        "slot_s": SLOT_MS / 1000,
        "rejected_frames": controller.rejected + controller.hub.rejected,
        "nodes": [describe_node(controller, now, node) for node in nodes.values()],
        "problems": problems,
        "pending_commands": sum(len(node.pending) for node in nodes.values()),
        "commands": [command.described(names) for command in latest_commands(controller.store, 50)],
        "advice": [],
    }
    for feature in controller.features:
        feature.describe(now, status)
    problems.sort(key=lambda entry: entry["severity"] != "error")
    return status


def describe_node(controller: Controller, now: int, node: NodeState) -> dict[str, Any]:
    config, progress, planner = node.config, node.progress, controller.planner
    entry, route = planner.timetable.get(node.address), planner.routes.get(node.address)
    seen = None if progress.seen is None else progress.seen / 1000
    state = "never seen" if seen is None else "silent" if not node.online else "awake" if config.mains else "asleep"

    def name_of(address: int | None) -> str | None:
        return controller.nodes[address].name if address in controller.nodes else None

    return {
        "name": node.name,
        "id": config.id,
        "label": config.label,
        "address": node.address,
        "board": config.board.name,
        "power": "mains" if config.mains else "battery",
        "link": config.link,
        "gateway": config.gateway,
        "position": config.position,
        "online": node.online,
        "state": state,
        "parent": name_of(node.parent),
        "planned_parent": name_of(route.parent) if route else None,
        "power_dbm": route.power_dbm if route and config.has_radio else None,
        "last_seen": seen,
        "gap_s": node.gap_s if node.online else None,
        "planned_gap_s": entry.gap_s if entry else None,
        "next_wake": _next_wake(controller, now, node),
        "delivery_s": delivery_s(controller, node),
        "slots": entry.slots if entry else (),
        "link_delivery": 1 / node.tries if node.health else None,
        "health": node.health._asdict() if node.health else None,
        "battery_days": forecast_days(controller, node),
        "battery_target_days": None if config.mains else config.battery_days,
        "currents_mA": entry.currents if entry else {},
        "readings_stored": progress.stored,
        "readings_dropped": progress.dropped,
        "latest": {
            name: {"time": time / 1000, "value": value, "unit": config.quantities[name].field.unit}
            for name, (time, value) in node.latest.items()
            if name in config.quantities
        },
        "in_sync": node.in_sync,
        "pending_commands": len(node.pending),
        "crash": node.crash or None,
    }


def _next_wake(controller: Controller, now: int, node: NodeState) -> float | None:
    if node.config.mains or not node.online or node.heard_at is None:
        return None
    return controller.wall_ms(now) / 1000 + node.gap_s - (now - node.heard_at) / 1000 % node.gap_s


def delivery_s(controller: Controller, node: NodeState) -> float:
    """The longest that a command should take: a wake for each sleeper on its way."""
    path = [controller.nodes[address] for address in controller.path_of(node) or [node.address]]
    return sum(hop.gap_s for hop in path if not hop.config.mains)


def _node_problems(controller: Controller, now: int, node: NodeState) -> list[dict[str, Any]]:
    wall_ms, name = controller.wall_ms(now), node.name
    if node.progress.seen is None:
        fix = "check its cable and port" if node.config.wired else "move it nearer to another node, or add a router"
        waited = now - controller.started_at > _JOINING_MS
        what = "nobody has heard it" if waited else "has not joined yet"
        return [problem(name, "never seen", what, f"see that it is flashed and powered; {fix}", waited)]
    if not node.online:
        parent = controller.nodes.get(node.parent or 0)
        fix = f"see to {parent.name} first" if parent and not parent.online else "check its power"
        return [
            problem(name, "silent", f"silent for {format_duration(max(0, wall_ms - node.progress.seen) / 1000)}", fix)
        ]
    found = [
        problem(name, "device", f"{subject}: {text}", "check the device and its wiring")
        for subject, text in node.problems.items()
    ]
    if node.crashed_at is not None and wall_ms - node.crashed_at < _CRASH_SHOWN_MS:
        last_line = (node.crash.strip().splitlines() or [""])[-1]
        found.append(problem(name, "crash", f"crashed: {last_line}", "its log has the traceback", False))
    if node.pending:
        patience_ms = 1000 * (3 * delivery_s(controller, node) + 2 * node.gap_s)
        late = Counter(command.key for command in node.pending if wall_ms - command.accepted > patience_ms)
        if late:
            found.append(problem(name, "overdue", f"overdue: {', '.join(late)}", "check its link", False))
    return found
