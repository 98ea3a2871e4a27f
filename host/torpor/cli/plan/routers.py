"""Find the fewest nodes to put on mains, so that every battery lasts and no alarm waits; then list what to buy.

Links are those that the site's real run has measured. Before it has run they are modelled, from its floor plan or its
positions, and a router may then also be a new node.
"""

import argparse
import json
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Any

from torpor.cli.arguments import number
from torpor.cli.plan.common import solver_output_to_stderr, warn
from torpor.cli.sites import add_site, latest_status
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.text import printable, table_lines

if TYPE_CHECKING:
    from torpor.control.siting import Siting
    from torpor.plan.routers import RouterPlan
    from torpor.site.edit import SiteEdit
    from torpor.site.model import NodeConfig, Site

_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    links = parser.add_mutually_exclusive_group()
    links.add_argument("--real", action="store_true", help="go by the real run's links (default, once it has run)")
    links.add_argument("--emulate", action="store_true", help="go by those of the last emulated run")
    links.add_argument("--model", action="store_true", help="go by the site file alone")
    parser.add_argument(
        "--margin",
        type=number(0, 60),
        metavar="DB",
        help="take every link to be this much weaker (default: twice a floor plan's shadowing, or else 0)",
    )
    parser.add_argument("--write", action="store_true", help="put the routers into the site file")
    parser.add_argument(
        "--seconds", type=number(0, 86400, above=True), default=_SECONDS, metavar="S", help="cap on the search (60)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    seconds_left = countdown(args.seconds)
    from torpor.plan.routers import WORK, plan_routers
    from torpor.site.edit import SiteEdit

    edit = SiteEdit(args.site)
    siting = _siting(edit.site, args)
    with solver_output_to_stderr():
        plan = plan_routers(siting.problem, WORK * max(1, args.seconds / _SECONDS), seconds_left)
    nodes = siting.with_routers(plan.routers)
    result = _result(siting, plan, nodes)
    if args.write:
        _write(edit, [nodes[at] for at in plan.routers])
    if args.json:
        print(json.dumps(result))
        return
    print("\n".join(map(printable, _lines(result))))
    if plan.routers:
        print(printable(f"Wrote them to {edit.file}." if args.write else "--write puts them into the site file."))


def _siting(site: "Site", args: argparse.Namespace) -> "Siting":
    from torpor.control.siting import siting_from_file, siting_from_store
    from torpor.site.places import guessed_places
    from torpor.store.database import Store
    from torpor.store.folder import StateFolder

    if site.tree != "lifetime":
        warn([f'this holds for tree = "lifetime"; {site.tree!r} does not prefer routers on mains'])
    folder = StateFolder.of(site, args.emulate, args.state)
    is_asked_for = args.real or args.emulate or args.state
    if not args.model and (is_asked_for or folder.has_run):
        addresses = {node["id"]: node["address"] for node in latest_status(folder, args)["nodes"]}
        with closing(Store(folder)) as store:
            siting = siting_from_store(site, store, addresses, args.margin or 0.0)
        if any(siting.problem.mesh.links.values()):
            return siting
        if is_asked_for:
            raise InputError(folder.path, "has measured no links yet; let it run for half an hour, or use --model")
    warn(guessed_places(site))
    return siting_from_file(site, args.margin)


def _write(edit: "SiteEdit", routers: "list[NodeConfig]") -> None:
    existing = [node.name for node in routers if node.name in edit.site.nodes]
    if existing:
        edit.set_each(existing, "power", "mains")
    if new := [node for node in routers if node.name not in edit.site.nodes]:
        gateway = edit.table_like(next(node for node in edit.site.nodes.values() if node.gateway))
        alike = {key: gateway[key] for key in ("board", "max_power_dbm") if key in gateway}
        edit.add_each({node.name: alike | _own_keys(node) for node in new})
    edit.save()


def _own_keys(router: "NodeConfig") -> dict[str, Any]:
    keys = {"area": router.area, "position": list(router.position or ()), "power": "mains"}
    return {key: value for key, value in keys.items() if value}


def _result(siting: "Siting", plan: "RouterPlan", nodes: "dict[int, NodeConfig]") -> dict[str, Any]:
    from torpor.control.forecast import forecast_range
    from torpor.plan.live.energy import days_at
    from torpor.plan.routers.forecast import forecast
    from torpor.report.parts import parts_of

    outcome = forecast(siting.problem.mesh_with(plan.routers))

    def router(at: int) -> dict[str, Any]:
        node = nodes[at]
        return {
            "name": node.name,
            "position": node.position,
            "area": node.area,
            "new": at in siting.problem.spots,
            "for_itself": at in plan.hungry,
        }

    def entry(at: int) -> dict[str, Any]:
        node, parent, currents = nodes[at], outcome.parents.get(at), outcome.currents.get(at)
        return {
            "name": node.name,
            "power": "mains" if node.mains else "battery",
            "parent": nodes[parent].name if parent else None,
            "battery_days": round(days_at(node.usable_mah, sum(currents.values())), 1) if currents else None,
            "battery_days_range": forecast_range(node, currents or {}),
            "battery_target_days": None if node.mains else node.battery_days,
        }

    return {
        "routers": list(map(router, plan.routers)),
        "optimal": plan.optimal,
        "lower_bound": plan.lower_bound,
        "links": "measured" if siting.measured else "modelled",
        "margin_db": siting.margin_db,
        "unreached": [nodes[at].name for at in sorted(plan.unreached)],
        "parts": [{"kind": kind, "name": name, "count": count} for kind, name, count in parts_of(nodes.values())],
        "nodes": list(map(entry, nodes)),
    }


def _lines(result: dict[str, Any]) -> Iterator[str]:
    batteries = sorted((node for node in result["nodes"] if node["battery_days"]), key=lambda n: n["battery_days"])
    if batteries:
        yield from table_lines(("on battery", "parent", "days (modelled)", "range", "target"), map(_days, batteries), 2)
        yield ""
    yield from table_lines(("to buy", "count"), [(part["name"], part["count"]) for part in result["parts"]])
    yield ""
    if unreached := result["unreached"]:
        yield f"No choice of routers reaches {', '.join(unreached)}. Add a gateway, or a node on the way there."
        if result["links"] == "measured":
            yield "--model can place new routers, where the site has positions and no file of links."
    routers, by_links = result["routers"], f"by {result['links']} links"
    if result["margin_db"]:
        by_links += f" with {result['margin_db']:g} dB to spare"
    if not routers:
        yield f"No further node needs mains{' for the others' * bool(unreached)}, {by_links}."
        return
    proof = "the fewest" if result["optimal"] else f"not proved; it takes at least {result['lower_bound']}"
    yield f"Put {len(routers)} node{'s' * (len(routers) > 1)} on mains, {by_links} ({proof}):"
    yield from table_lines(("node", "position", "why"), map(_router, routers), left=3)
    if any(router["for_itself"] for router in routers):
        yield "Where its own battery would not last, try a larger battery_mah or another of `torpor boards`."


def _days(node: dict[str, Any]) -> list[str]:
    plausible = " to ".join(map(str, node["battery_days_range"]))
    return [
        node["name"],
        node["parent"] or "-",
        f"{node['battery_days']:.0f}",
        plausible,
        f"{node['battery_target_days']:g}",
    ]


def _router(router: dict[str, Any]) -> list[str]:
    why = "a new node, to route for others" if router["new"] else "to route for others"
    position = ", ".join(f"{metres:g}" for metres in router["position"] or ()) or "-"
    return [router["name"], position, "its own battery would not last" if router["for_itself"] else why]
