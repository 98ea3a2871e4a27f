"""Give a node, or a gateway, another board. The old one is shut out; name, settings and history stay."""

import argparse

from torpor.cli.node.common import NEW_KEY, NO_KEYS, changing, flash_hint, open_edit, say, shut_out
from torpor.cli.sites import add_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument("node", metavar="NODE")
    parser.add_argument("--board", metavar="BOARD", help="the kind of the new board, if that differs")
    parser.add_argument("--port", metavar="URL", help="where the controller finds it, if the site file says so")


def run(args: argparse.Namespace) -> None:
    edit, folders = open_edit(args)
    node = edit.site.node(args.node, "NODE")
    with changing(edit, folders) as keyrings:
        for key in ("board", "port"):
            if getattr(args, key) is not None:
                edit.set(node.name, key, getattr(args, key))
        had_keys = shut_out(keyrings, node.id)
    say(f"{node.name} waits for its new board.", NEW_KEY if had_keys else NO_KEYS, flash_hint(args, node.name))
