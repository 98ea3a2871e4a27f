"""A run on real links from the command line."""

import argparse
import sys
from contextlib import suppress
from datetime import datetime

from torpor.cli.stopping import stop_on_signals
from torpor.durations import format_duration
from torpor.links.runner import real_runner
from torpor.site.model import Site
from torpor.store.folder import StateFolder
from torpor.text import printable

_SWITCH_S = 0.001  # how long the planning thread may keep a reply waiting at a time


def run_real(site: Site, folder: StateFolder, args: argparse.Namespace) -> None:
    def log(line: str) -> None:
        with suppress(OSError):  # the building runs on without its log
            print(f"{datetime.now(site.zone):%F %T} {printable(line)}", file=sys.stderr, flush=True)

    sys.setswitchinterval(_SWITCH_S)
    with real_runner(site, folder, args.port, args.mqtt, log) as runner, stop_on_signals(runner.stop):
        count = len(site.nodes)
        span = f"for {format_duration(args.seconds)}" if args.seconds else "until Ctrl-C"
        log(f"Running {site.name}: {count} node{'s' * (count > 1)}, {span}.")
        runner.run(args.seconds)
        log("Stopped.")
