"""Run the example office, emulated. It needs no board and no server.

On a terminal, and without --for or --json, it opens the console on the running office.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.cli.console import on_terminal
from torpor.cli.run import add_emulation_arguments

if TYPE_CHECKING:
    from torpor.emulate.runner import Runner
    from torpor.site.model import Site
    from torpor.store.folder import StateFolder

_DEFAULT_SECONDS = 6 * 3600
_HEAD_START_S = 3600  # run flat out, so that the console opens on a formed network with some history
_PACE = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_emulation_arguments(parser)


def run(args: argparse.Namespace) -> int | None:
    import shutil
    import tempfile

    watched = on_terminal() and not args.seconds and not args.json
    if watched:
        print("Starting the emulated office…", flush=True)  # before the imports, which take a moment

    from torpor.cli.emulated import run_emulated
    from torpor.resources import data_folder
    from torpor.site.load import load_site
    from torpor.store.folder import StateFolder

    with tempfile.TemporaryDirectory(prefix="torpor-demo-") as scratch:
        # A copy, since the console may change the site.
        office = Path(scratch) / "office"
        shutil.copytree(data_folder("examples") / "office", office, ignore=shutil.ignore_patterns(".*"))
        site, folder = load_site(office), StateFolder(Path(scratch) / "state")
        if watched:
            return _run_with_console(site, folder, args)
        if not args.seconds and not args.speed:
            args.seconds = _DEFAULT_SECONDS
        run_emulated(site, folder, args)
    return None


def _run_with_console(site: "Site", folder: "StateFolder", args: argparse.Namespace) -> int | None:
    """The screen needs the main thread, so all that touches the emulation and its store is on another."""
    from concurrent.futures import ThreadPoolExecutor
    from contextlib import ExitStack

    from torpor.cli.emulated import prepared_runner, print_summary
    from torpor.cli.stopping import stop_on_signals
    from torpor.console.source import Source

    with ThreadPoolExecutor(1) as worker:
        stack = ExitStack()
        runner = worker.submit(stack.enter_context, prepared_runner(site, folder, args)).result()
        try:
            with stop_on_signals(runner.stop):
                running = worker.submit(_emulate, runner, args.speed)
                from torpor.console.app import show_console  # loads during the head start

                status = show_console(Source(site, folder), ended=running.done)
        finally:
            runner.stop.set()
            worker.submit(stack.close).result()
    print_summary(running.result(), as_json=False)
    return status


def _emulate(runner: "Runner", speed: float | None) -> dict[str, object]:
    from torpor.emulate.summary import summarise

    if speed is None:
        runner.emulation.run(_HEAD_START_S)
        runner.speed = _PACE
    runner.run(None)
    return summarise(runner.emulation)
