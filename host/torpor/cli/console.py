"""Watch a site live, change its settings, and steer an emulation.

The console only attaches: the controller runs on when it is closed. Piped, it prints plain lines.
"""

import argparse
import os
import sys

from torpor.cli.sites import add_site_and_choice, latest_status, watch_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)


def on_terminal() -> bool:
    return sys.stdin.isatty() and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def run(args: argparse.Namespace) -> int | None:
    from torpor.console.source import Source

    site, folder = watch_site(args)
    if not folder.running:
        latest_status(folder, args)  # or there would be nothing to wait for
    source = Source(site, folder)
    if on_terminal():
        from torpor.console.app import show_console

        return show_console(source)
    from torpor.console.plain import follow

    for line in follow(source):
        print(line, flush=True)
    return None
