"""Send this torpor's firmware, and your own drivers, to the nodes over the air.

One node tries it first. A node keeps a new version only once that has reached the host, and otherwise goes back to
the old one. The controller does the work, so this command can be stopped, or given with no controller running.
"""

import argparse
import json

from torpor.cli.progress import progress_bar
from torpor.cli.sites import add_site_and_choice, chosen_folder
from torpor.errors import InputError
from torpor.features.updates.asking import Row, Versions, ask, ask_also, compare, follow
from torpor.site.load import load_site
from torpor.site.model import Site
from torpor.store.folder import StateFolder
from torpor.text import printable

_FAILED = ("rolled back", "refused")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)
    parser.add_argument("--only", action="append", metavar="NODE", help="update just this node (repeatable)")
    parser.add_argument("--first", metavar="NODE", help="the node to try it (default: one that no other needs)")
    parser.add_argument("--no-wait", action="store_true", help="return at once; `torpor status` follows it")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--add", action="store_true", help="add to the update under way, instead of replacing it")
    instead.add_argument("--cancel", action="store_true", help="send no more of the update under way")
    instead.add_argument("--check", action="store_true", help="only show which nodes an update would change")
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")


def run(args: argparse.Namespace) -> int:
    site = load_site(args.site)
    nodes = [site.node(name, "--only") for name in args.only or site.nodes]
    first = site.node(args.first, "--first").id if args.first else None
    if first and first not in [node.id for node in nodes]:
        raise InputError("--first", "must be one of the nodes named with --only")
    if args.cancel and (args.only or first):
        raise InputError("--cancel", "ends the whole update, so it takes no node")
    if args.add and first:
        raise InputError("--first", "has no use with --add")
    if args.check:
        found = compare(site, chosen_folder(site, args), nodes)
        print(json.dumps({"nodes": found}) if args.json else "\n".join(map(_comparison, found)))
        return 0
    folder = _folder(site, args)
    request_id = ask_also(site, folder, nodes) if args.add else ask(site, folder, [] if args.cancel else nodes, first)
    outcome = None
    if not (args.cancel or args.no_wait):
        with progress_bar() as show:
            outcome = follow(folder, request_id, show)
    rows = outcome.rows if outcome else []
    if args.json:
        print(json.dumps({"running": folder.running, "finished": outcome is not None, "nodes": rows}))
    elif outcome:
        print("\n".join(printable(_line(row, outcome.halted)) for row in rows))
    elif args.cancel:
        print("Cancelled. Nodes that have the new version keep it.")
    else:
        print(
            "Queued. " + ("The controller is sending it." if folder.running else "It goes out once a controller runs.")
        )
    return int(any(row["state"] in _FAILED for row in rows))


def _folder(site: Site, args: argparse.Namespace) -> StateFolder:
    """Emulated boards last only as long as their run, so nothing is queued for them."""
    folder = chosen_folder(site, args)
    if folder and folder.running:
        return folder
    if args.emulate or (folder and args.state and folder.ran_emulated):
        raise InputError(args.state or args.site, "has no emulated run under way; start one with --speed")
    return StateFolder.of(site, False, args.state)


def _comparison(node: Versions) -> str:
    if node["runs"] == node["version"]:
        return printable(f"{node['name']}: is up to date (runs {node['runs']})")
    runs = f"runs {node['runs']}" if node["runs"] else "has not said what it runs"
    return printable(f"{node['name']}: would get {node['version']} ({runs})")


def _line(row: Row, halted: bool) -> str:
    stories = {
        "installed": "updated",
        "current": "was up to date",
        "rolled back": f"{row['version']} did not reach the host, and was rolled back",
        "refused": f"could not store {row['version']}; its log says why",
        "waiting": "left alone, since the first node failed" if halted else "not online; gets it when it is",
    }
    return f"{row['name']}: {stories[row['state']]}" + (f" (runs {row['runs']})" if row["runs"] else "")
