"""Write readings as CSV: time,node,quantity,value."""

import argparse
import csv
import sys
from contextlib import closing
from datetime import UTC, datetime

from torpor.cli.sites import add_site_and_choice, open_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)


def run(args: argparse.Namespace) -> None:
    from torpor.store.database import Store
    from torpor.store.history import readings
    from torpor.store.keys import read_keyring

    site, folder = open_site(args)
    named = {node.id: node.name for node in site.nodes.values()}
    names = {entry["address"]: named.get(id, id) for id, entry in read_keyring(folder).nodes.items()}
    writer = csv.writer(sys.stdout, lineterminator="\n")
    with closing(Store(folder)) as store:
        writer.writerow(("time", "node", "quantity", "value"))
        for reading in readings(store):
            time = datetime.fromtimestamp(reading.time / 1000, UTC).isoformat(timespec="milliseconds")
            writer.writerow((time, names[reading.address], reading.quantity, reading.value))
