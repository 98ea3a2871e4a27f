"""Save a site in one file: its site file, the files that this names, its keys and its history.

It is safe while the controller runs. FILE holds every secret of the site, unencrypted; only its owner can read it.
"""

import argparse
from pathlib import Path

from torpor.cli.sites import add_site
from torpor.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, or an earlier backup to replace")


def run(args: argparse.Namespace) -> None:
    from torpor.site.load import load_site
    from torpor.store.backup import write_backup
    from torpor.store.keys import folders_with_keys

    site = load_site(args.site)
    folders = folders_with_keys(site, args.state)
    saved = write_backup(site, folders, args.file)
    size = f"{len(saved.members)} files, {args.file.stat().st_size / 1000:,.0f} kB"
    keys = "It holds the site's keys: keep it safe." if folders else "The site has no keys or history yet."
    print(printable(f"Saved {site.name} in {args.file}: {size}. {keys}"))
    for name, member in saved.moved.items():
        print(printable(f"{name} will be restored inside the site's folder, as {member}."))
