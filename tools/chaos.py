"""Run seeded random sites through random trouble in the emulator, and check the invariants."""

import argparse
import sys
import tempfile
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from random import Random

from bench.sites import emulated
from storm import invariants
from storm.equipment import Counters, Plant
from storm.faults import Faults
from storm.observer import Observer
from storm.sabotage import PROVOKED_BY, SABOTAGE
from storm.sites import random_site

CALM_HOURS = 3
FAULTS_PER_HOUR = 6


@dataclass(frozen=True)
class Outcome:
    node_days: float
    faults: Counter[str]
    broken: list[str]
    replay: str


def storm(seed: int, hours: float, sabotage: str | None = None) -> Outcome:
    """`hours` of trouble, and then some of calm."""
    random = Random(seed)
    count = random.randint(5, 7 if sabotage else 14)
    equipped = SABOTAGE[sabotage][0] in ("plant", "counters") if sabotage else seed % 2 == 0
    with tempfile.TemporaryDirectory() as folder, SABOTAGE[sabotage][1]() if sabotage else nullcontext():
        site = Path(folder) / "site.toml"
        site.write_text(random_site(random, count, equipped))
        with emulated(site, seed) as run:
            faults = Faults(run, random)
            watchers = [*(watch(run) for watch in (*invariants.ALL, Plant, Counters)), Observer(run, faults)]
            faults.schedule(3600 * hours, FAULTS_PER_HOUR, PROVOKED_BY.get(sabotage or ""))
            run.run(3600 * (hours + CALM_HOURS))
            assert run.controller
            run.controller.commit(run.now)
            broken = [line for watcher in watchers for line in watcher.broken()]
    replay = f"python tools/chaos.py --seed {seed} --hours {hours:g}" + (f" --sabotage {sabotage}" if sabotage else "")
    return Outcome(count * (hours + CALM_HOURS) / 24, faults.counts, broken, replay)


def first_catch(sabotage: str) -> Outcome | None:
    """A short storm in which the invariant that is meant to notice does."""
    invariant = SABOTAGE[sabotage][0]
    outcomes = (storm(seed, 4, sabotage) for seed in range(1, 25))
    return next((found for found in outcomes if any(line.startswith(invariant) for line in found.broken)), None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first site")
    parser.add_argument("--hours", type=float, default=21, help="of trouble for each site, 2 to 150")
    parser.add_argument("--node-days", type=float, default=0, help="go on to further sites until this many")
    parser.add_argument("--sabotage", choices=SABOTAGE, help="break the firmware, to see a check fail")
    args = parser.parse_args()
    if not 2 <= args.hours <= 150:
        parser.error("--hours must be from 2 to 150")
    seed, node_days, failures = args.seed, 0.0, 0
    while seed == args.seed or node_days < args.node_days:
        outcome = storm(seed, args.hours, args.sabotage)
        node_days += outcome.node_days
        failures += bool(outcome.broken)
        print(f"seed {seed}: {outcome.faults.total()} faults, {node_days:.0f} node-days so far", flush=True)
        if outcome.broken:
            print("\n".join(f"  BROKEN {line}" for line in outcome.broken[:10]), f"\n  replay: {outcome.replay}")
        seed += 1
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
