"""Battery life on the Intel Berkeley lab's floor plan.

54 nodes at the lab's published positions (Intel Berkeley Research Lab, 2004) run the shipped firmware in the emulator
for a day, with 200 random settings and the defaults that `torpor init` writes: 2,500 mAh, a sample a minute, a
tolerance of 0.2 °C, and a report at least every 10 minutes. Each sensor replays the real temperatures of the lab's mote
1, from its own place in that log. Days are the usable capacity over the mean current in the emulator's ledger since the
node joined, by the [charge model](../energy.md).

Each rival is a formula over the same board, battery and samples. Rivals are treated kindly: they never lose a frame,
seal nothing and never join a network. Those that send on change throw the other samples away. A MicroPython poller is
given a 12 ms script, sleeps through its sensor's wait as torpor does, and listens for 5 ms. Compiled firmware is
assumed to wake in 35 ms. The Wi-Fi node gets the best reported connection, 109 mC.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import mean
from typing import Any

from bench import rivals
from bench.figure import Figure, data_file, timed
from bench.sites import emulated, initialised
from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.emulate.emulation import Emulation
from torpor.emulate.summary import summarise

_BOARDS = ("xiao_c3", "xiao_c6")


class Arrivals(Feature):
    """By node, when each reading was taken, when the host had it, and its value."""

    def __init__(self, run: Emulation) -> None:
        super().__init__()
        self.by_node: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
        self._run = run

    def on_reading(self, now: int, node: NodeState, quantity: str, wall_ms: int, value: float) -> None:
        self.by_node[node.name].append((wall_ms, self._run.wall_ms(now), value))

    def share_within(self, name: str, tolerance: float) -> float:
        """Of the time, in which the host's latest value was that near the node's latest sample."""
        readings = self.by_node[name]
        taken = [(at, 0, value) for at, _, value in readings]
        events = sorted(taken + [(at, 1, value) for _, at, value in readings], key=lambda event: event[:2])
        latest = [readings[0][2], readings[0][2]]
        astray_ms = 0
        for (at, side, value), (until, _, _) in pairwise(events):
            latest[side] = value
            astray_ms += (until - at) * (abs(latest[0] - latest[1]) > tolerance + 1e-9)
        return 1 - astray_ms / (events[-1][0] - events[0][0])


@dataclass(frozen=True)
class LabDay:
    nodes: list[dict[str, Any]]  # the summary's, of those on a battery
    commands: dict[str, int]
    slowest_command_s: float
    share_within_tolerance: float  # of the worst node
    rival_days: dict[str, float]  # the mean over the nodes
    cpu_s: float


def replay_log(site: Path, mote_log: Path) -> None:
    """Have a site's sensors follow a mote's lines in the lab's own format."""
    rows = [line.split() for line in mote_log.read_text().splitlines()]
    (site.parent / "log.csv").write_text("time,temperature\n" + "".join(f"{r[0]} {r[1]},{r[4]}\n" for r in rows))
    site.write_text(site.read_text().replace("[emulation]\n", '[emulation]\nreadings = "log.csv"\n'))


def lab_day(layout: Path, mote_log: Path, board: str, seconds: float, seed: int = 0) -> LabDay:
    with initialised("--layout", layout, "--gateway", 1, "--board", board) as site:
        replay_log(site, mote_log)
        with emulated(site, seed) as run:
            assert run.controller
            run.controller.observe(arrivals := Arrivals(run))
            run.schedule_commands(200, seconds / 2)
            _, cpu_s = timed(lambda: run.run(seconds))
            summary = summarise(run)
            slowest_ms = run.store.rows("SELECT max(settled - accepted) FROM commands")[0][0]
    batteries = [node for node in run.site.nodes.values() if not node.mains]
    by_node = [rivals.rival_days(node, [each[2] for each in arrivals.by_node[node.name]]) for node in batteries]
    return LabDay(
        [node for node in summary["nodes"] if node["power"] == "battery"],
        summary["commands"],
        slowest_ms / 1000,
        min(arrivals.share_within(node.name, node.tolerances["temperature"]) for node in batteries),
        {name: mean(days[name] for days in by_node) for name in by_node[0]},
        cpu_s,
    )


def figures(quick: bool) -> Iterator[Figure]:
    layout, mote_log = data_file("radio/mote_locs.txt"), data_file("radio/data_mote1.txt")
    if not (layout and mote_log):
        return
    for board in _BOARDS:
        day = lab_day(layout, mote_log, board, 3600 * (4 if quick else 24))
        days = [node["battery_days"] for node in day.nodes]
        yield Figure(f"{board}: shortest life", min(days), "days", "", None, "modelled")
        for name, rival in day.rival_days.items():
            yield Figure(f"{board}: mean life", round(mean(days)), "days", name, round(rival), "modelled")
        dropped = sum(node["readings_dropped"] for node in day.nodes)
        within, slowest = round(100 * day.share_within_tolerance, 2), round(day.slowest_command_s)
        yield Figure(f"{board}: readings dropped", dropped, kind="emulated")
        yield Figure(f"{board}: least time in tolerance", within, "%", "", None, "emulated")
        yield Figure(f"{board}: slowest of 200 commands", slowest, "s", "", None, "emulated")
