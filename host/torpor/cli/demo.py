"""Run the example office, emulated. It needs no board and no server."""

import argparse

from torpor.cli.run import add_emulation_arguments

_DEFAULT_SECONDS = 6 * 3600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_emulation_arguments(parser)


def run(args: argparse.Namespace) -> None:
    import tempfile
    from pathlib import Path

    from torpor.cli.emulated import run_emulated
    from torpor.resources import data_folder
    from torpor.site.load import load_site
    from torpor.store.folder import StateFolder

    site = load_site(data_folder("examples") / "office")
    if not args.seconds and not args.speed:
        args.seconds = _DEFAULT_SECONDS
    with tempfile.TemporaryDirectory(prefix="torpor-demo-") as state:
        run_emulated(site, StateFolder(Path(state)), args)
