"""Take a node out of the site, and shut its board out: its key is deleted, and the network key changes.

Its history stays. This is also the command for a board that was lost or stolen.
"""

import argparse
from contextlib import closing
from typing import TYPE_CHECKING

from torpor.cli.node.common import NEW_KEY, NO_KEYS, changing, open_edit, say, shut_out
from torpor.cli.sites import add_site

if TYPE_CHECKING:
    from torpor.store.folder import StateFolder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument("node", metavar="NODE")


def run(args: argparse.Namespace) -> None:
    edit, folders = open_edit(args)
    references = 0
    with changing(edit, folders) as keyrings:
        strays = {name: node_id for keyring in keyrings for node_id, name in keyring.strays(edit.site).items()}
        if args.node in strays and args.node not in edit.site.nodes:
            node_id = strays[args.node]
        else:
            node_id = edit.site.node(args.node, "NODE").id
            references = edit.remove(args.node)
        had_keys = shut_out(keyrings, node_id)
    for folder, keyring in zip(folders, keyrings, strict=True):
        if node_id in keyring.nodes and folder.store_file.exists():
            _drop_commands(folder, keyring.nodes[node_id]["address"])
    struck = f", and {references} reference{'s' * (references > 1)} to it" if references else ""
    say(f"Removed {args.node}{struck}. Its history stays.", NEW_KEY if had_keys else NO_KEYS)


def _drop_commands(folder: "StateFolder", address: int) -> None:
    from torpor.store.database import Store

    with closing(Store(folder)) as store, store.transaction() as sql:
        sql.execute("UPDATE commands SET status = 'refused' WHERE status = 'pending' AND address = ?", (address,))
        sql.execute("DELETE FROM settings WHERE address = ?", (address,))
