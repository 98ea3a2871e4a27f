"""Write a site's state and recent history as one HTML page that needs no network."""

import argparse
from pathlib import Path

from torpor.cli.sites import add_site_and_choice, duration, latest_status, open_site
from torpor.errors import InputError
from torpor.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)
    parser.add_argument("--out", type=Path, default=Path("report.html"), metavar="FILE", help="default: report.html")
    parser.add_argument(
        "--last", type=duration, default="7d", metavar="T", help="how much history to show (default: 7d)"
    )


def run(args: argparse.Namespace) -> None:
    from contextlib import closing

    from torpor.report.page import report_html
    from torpor.store.database import Store

    site, folder = open_site(args)
    status = latest_status(folder, args)
    if not args.out.parent.is_dir():
        raise InputError("--out", f"there is no folder {str(args.out.parent)!r}")
    if args.out.exists() and (args.out.samefile(site.path) or args.out.parent.samefile(folder.path)):
        raise InputError("--out", f"{str(args.out)!r} is one of the site's own files")
    with closing(Store(folder)) as store:
        page = report_html(site, status, store, args.last)
    args.out.write_text(page, encoding="utf-8")
    print(printable(f"Wrote {args.out}."))
