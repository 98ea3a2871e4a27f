"""Show a snapshot of a site: problems first, then every node."""

import argparse
import json
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from torpor.cli.sites import add_site_and_choice, open_site
from torpor.durations import format_duration
from torpor.errors import InputError
from torpor.text import printable, problem_lines, table_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from contextlib import closing

    from torpor.store.commands import latest_commands, pending_after
    from torpor.store.database import Store

    site, folder = open_site(args)
    with closing(Store(folder)) as store:
        status = folder.read_status()
        if status is None:
            raise InputError(args.site, "has not run yet; start it with `torpor run`")
        # Commands may have been accepted since the snapshot.
        names = {node["address"]: node["name"] for node in status["nodes"]}
        status["commands"] = [command.described(names) for command in latest_commands(store, 50)]
        status["pending_commands"] = len(pending_after(store, 0))
    print(json.dumps(status) if args.json else "\n".join(status_lines(status, site.zone)))


def status_lines(status: dict[str, Any], zone: ZoneInfo) -> Iterator[str]:
    nodes = status["nodes"]
    when = datetime.fromtimestamp(status["time"], zone).strftime("%Y-%m-%d %H:%M:%S %Z")
    state = "running" if status["running"] else "NOT RUNNING; as last seen"
    yield printable(f"{status['site']}{' (emulated)' * status['emulated']}: controller {state} at {when}")
    online = sum(node["online"] for node in nodes)
    yield f"{online} of {len(nodes)} nodes online, {status['pending_commands']} commands pending"
    yield from problem_lines(status["problems"]) or ["No problems."]
    yield from map(printable, status.get("advice", []))
    yield ""
    header = (
        "node",
        "state",
        "parent",
        "latest",
        "seen",
        "wakes every",
        "awake",
        "radio",
        "firmware",
        "battery (modelled)",
    )
    ranked = sorted(nodes, key=lambda node: (node["online"], node["battery_days"] or float("inf")))
    yield from table_lines(header, [_row(node, status["time"]) for node in ranked], left=4)


def _row(node: dict[str, Any], now: float) -> list[str]:
    latest, health = next(iter(node["latest"].values()), None), node["health"]
    days = f"{node['battery_days']:.0f} days" if node["battery_days"] else "-"
    return [
        node["name"],
        node["state"],
        node["parent"] or "-",
        f"{latest['value']:g} {latest['unit']}" if latest else "-",
        "-" if node["last_seen"] is None else f"{format_duration(round(max(0, now - node['last_seen'])))} ago",
        format_duration(node["gap_s"]) if node["gap_s"] and node["power"] == "battery" else "-",
        format_duration(health["awake_s"]) if health else "-",
        format_duration(health["radio_s"]) if health else "-",
        node.get("firmware") or "-",
        "mains" if node["power"] == "mains" else days,
    ]
