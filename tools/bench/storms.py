"""Chaos: random sites under random faults.

Each seed makes a site of 5 to 14 nodes (batteries, mains, deep sleepers, Wi-Fi and wired ones) and runs it in the
emulator through 21 hours of trouble and 3 of calm. There are six faults or commands an hour: reboots, power cuts (also
in mid-write), partitions, loss, clock shifts, host kills, broker outages, a full disk, plan changes and updates;
orders by hand, probes that fail or lie, chattering inputs, boot loops, outages that spill to flash, steps of the host's
clock, site edits and moved gateways. Every other site also has meters, and zones that share a boiler.

Checked: no accepted command is lost or applied twice; no reading is lost, unless a power cut or a full memory took it
first, or stored twice; no relay breaks its minimum times; no nonce repeats; no routing loop lasts an hour; every node
returns; no firmware crashes; memory stays within a fixed bound; the boiler never runs with every valve shut for
longer than a call takes to lapse; no total goes back or counts a pulse twice.
At the end, an observer who sees only the retained MQTT
topics and the status finds each relay, door and probe as it is, each relay as its last order implies, and a problem for
each probe that is still broken and for no other.
The firmware is then broken on purpose, to show that the checks can fail.

It takes an hour or two on two cores. `STORM_MINUTES` in the environment ends it sooner, with fewer node-days.
"""

import os
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from bench.figure import Figure
from chaos import first_catch, storm
from storm.sabotage import SABOTAGE

_HOURS = 21
_FEWEST_NODES = 5


def figures(quick: bool) -> Iterator[Figure]:
    wanted = 20 if quick else 3000
    end = time.monotonic() + 60 * float(os.environ.get("STORM_MINUTES", "inf"))
    node_days, faults, failed, sites = 0.0, Counter[str](), 0, 0
    with ProcessPoolExecutor() as pool:
        caught = sum(outcome is not None for outcome in pool.map(first_catch, SABOTAGE))
        for outcome in pool.map(storm, range(wanted // _FEWEST_NODES), repeat(_HOURS)):
            node_days += outcome.node_days
            faults += outcome.faults
            failed += bool(outcome.broken)
            sites += 1
            if outcome.broken:
                print(f"{outcome.broken[0]}; replay: {outcome.replay}")
            if node_days >= wanted or time.monotonic() > end:
                break
        pool.shutdown(cancel_futures=True)
    yield Figure("Node-days", round(node_days), kind="emulated")
    for name, count in faults.most_common():
        yield Figure(name.replace("_", " ").capitalize(), count, "times", kind="emulated")
    yield Figure("Sites that broke an invariant", failed, "", "sites run", sites, "emulated")
    yield Figure("Sabotages caught", caught, "", "tried", len(SABOTAGE), "emulated")
