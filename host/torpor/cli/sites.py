"""The arguments of commands that work on a site and its store."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.errors import InputError
from torpor.text import printable

if TYPE_CHECKING:
    from torpor.site.model import Site
    from torpor.store.folder import StateFolder
    from torpor.store.status import Status


_SITE_HELP = "a folder with site.toml, or that file"


def add_site(parser: argparse.ArgumentParser, metavar: str = "SITE", words: str = _SITE_HELP) -> None:
    parser.add_argument("site", type=Path, metavar=metavar, help=words)
    parser.add_argument("--state", type=Path, metavar="DIR", help="where the store lies (default: in SITE/.torpor)")


def add_site_and_choice(parser: argparse.ArgumentParser, metavar: str = "SITE", words: str = _SITE_HELP) -> None:
    """For a command that looks at a store which a run has made."""
    add_site(parser, metavar, words)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--emulate", action="store_true", help="use the store of emulated runs")
    which.add_argument("--real", action="store_true", help="use that of real runs (default: whichever ran last)")


def chosen_folder(site: "Site", args: argparse.Namespace) -> "StateFolder | None":
    from torpor.store.folder import StateFolder

    if args.emulate or args.real:
        return StateFolder.of(site, args.emulate, args.state)
    return StateFolder.in_use(site, args.state)


def open_site(args: argparse.Namespace) -> "tuple[Site, StateFolder]":
    """The site, and the state folder of a run that is under way or over."""
    from torpor.site.load import load_site

    site = load_site(args.site)
    folder = chosen_folder(site, args)
    if folder is None or not (folder.read_status() or folder.store_file.exists()):
        raise _not_run(args)
    return site, folder


def watch_site(args: argparse.Namespace) -> "tuple[Site, StateFolder]":
    """As `open_site`. A controller runs on after an invalid edit, so it can then be watched as a site with no nodes."""
    from dataclasses import replace

    from torpor.site.load import parse_site, parse_zone, site_file

    try:
        return open_site(args)
    except InputError as error:
        blank = replace(parse_site("nodes.any.gateway = true", site_file(args.site)), nodes={})
        folder = chosen_folder(blank, args)
        status = folder and folder.read_status()
        if not (folder and status and status["running"]):
            raise
        print(printable(f"torpor: {error}"), file=sys.stderr)
        return replace(blank, zone=parse_zone(status["timezone"])), folder


def latest_status(folder: "StateFolder", args: argparse.Namespace) -> "Status":
    status = folder.read_status()
    if status is None:
        raise _not_run(args)
    return status


def _not_run(args: argparse.Namespace) -> InputError:
    how = " emulated" if args.emulate else " on real links" if args.real else ""
    command = "torpor run --emulate" if args.emulate else "torpor run"
    return InputError(args.state or args.site, f"has not run{how} yet; start it with `{command}`")


def duration(text: str) -> float:
    """An argparse type, in seconds."""
    from torpor.durations import parse_duration

    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not 0 < seconds <= 3660 * 86400:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most 3660d, not {text}")
    return seconds
