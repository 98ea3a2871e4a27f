"""Add a node to the site file. KEY is any key of a node's table.

torpor node add SITE attic position=4,12 devices.climate.driver=sht4x
torpor node add SITE cellar --like attic position=4,12,-3
"""

import argparse
import itertools
from typing import TYPE_CHECKING, Any

from torpor.cli.node.common import changing, flash_hint, open_edit, say
from torpor.cli.sites import add_site
from torpor.errors import InputError

if TYPE_CHECKING:
    from torpor.site.model import Site
    from torpor.store.keys import Keyring

_NOT_COPIED = ("id", "label", "position", "port")
_MAX_DEPTH = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument("name", metavar="NAME")
    # With "*", argparse would take none that follow a flag.
    parser.add_argument("keys", nargs="+", default=[], metavar="KEY=VALUE").required = False
    parser.add_argument("--like", metavar="NODE", help="start from that node's board, settings and devices")


def run(args: argparse.Namespace) -> None:
    from torpor.site.edit import fold

    edit, folders = open_edit(args)
    like = edit.written(edit.site.node(args.like, "--like")) if args.like is not None else {}
    table = {fold(key): value for key, value in like.items() if fold(key) not in _NOT_COPIED}
    for setting in args.keys:
        key, equals, text = setting.partition("=")
        first, *rest = key.split(".")
        if not equals or len(rest) > _MAX_DEPTH:
            raise InputError(setting[:80], "must have the form KEY=VALUE")
        _put(table, [fold(first), *rest], _value(text), key)
    with changing(edit, folders) as keyrings:
        node_id = _free_id(args.name, edit.site, keyrings)
        edit.add(args.name, table if node_id == args.name else {"id": node_id} | table)
    bare = "" if edit.site.nodes[args.name].devices else f" It has no devices; list them in {edit.file}."
    say(f"Added {args.name}.{bare}", flash_hint(args, args.name))


def _value(text: str) -> Any:
    """As TOML reads it; else a list of what commas part, or plain text."""
    from torpor.files.toml import parse_toml

    for source in (text, f"[{text}]") if text.strip() else ():
        try:
            return parse_toml(f"value = {source}", text)["value"]
        except InputError:
            continue
    return text


def _put(table: Any, keys: list[str], value: Any, place: str) -> None:
    for key in keys[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(place, f"{key!r} is not a table")
    table[keys[-1]] = value


def _free_id(name: str, site: "Site", keyrings: list["Keyring"]) -> str:
    """A removed node's history goes on under the name that it last had, and under no other."""
    taken = {node.id for node in site.nodes.values()}
    for keyring in keyrings:
        taken |= {node_id for node_id, entry in keyring.nodes.items() if entry.get("name", node_id) != name}
    former = (node_id for keyring in keyrings for node_id in keyring.nodes)
    numbered = (f"{name[:56]}-{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain(former, [name], numbered) if each not in taken)
