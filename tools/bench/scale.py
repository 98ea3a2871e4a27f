"""Scale of the emulator and the controller.

Each command is timed as a whole process, on what `torpor init --layout` writes. The large site is a grid of battery
nodes 5 m apart, 40 to a row, with the gateways that `init` picks. It counts as settled where a node is online, has its
plan and reports through the planned parent. The first release runs the same site for its first two hours only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import first_release
from bench.figure import Figure, data_file

_TORPOR = [sys.executable, "-m", "torpor"]


def _process(command: list[str], environment: dict[str, str] | None = None) -> tuple[bytes, float, float]:
    """Its output, CPU seconds and peak megabytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return (output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024))


def _large_site(folder: Path, count: int, day: str, first: dict[str, str] | None) -> Iterator[Figure]:
    layout, site, old_site = folder / "grid.csv", str(folder / "large"), str(folder / "old")
    layout.write_text("".join(f"n{at},{at % 40 * 5},{at // 40 * 5}\n" for at in range(count)))
    _process([*_TORPOR, "init", site, "--layout", str(layout), "--board", "xiao_c3"])
    run, what = [*_TORPOR, "run", site, "--emulate", "--json", "--for"], f"{count:,} nodes"
    _process([*run, "1h"])
    nodes = json.loads(_process([*_TORPOR, "status", site, "--json"])[0])["nodes"]
    gateways = [node["name"] for node in nodes if node["gateway"]]
    settled = [node["online"] and node["in_sync"] and node["parent"] == node["planned_parent"] for node in nodes]
    yield Figure(f"{what}: gateways", len(gateways), kind="emulated")
    yield Figure(f"{what}: online after an hour", sum(node["online"] for node in nodes), kind="emulated")
    yield Figure(f"{what}: settled after an hour", sum(settled), kind="emulated")
    if first:
        _process([*_TORPOR, "init", old_site, "--layout", str(layout), "--gateway", ",".join(gateways)], first)
        then = _process([*_TORPOR, "run", old_site, "--emulate", "--for", "2h"], first)[1]
        now = _process([*run, "2h"])[1]
        yield Figure(f"{what}: CPU time for 2h", now, "s", "first release", round(then, 1), "measured")
    output, seconds, megabytes = _process([*run, day])
    summary = json.loads(output)
    yield Figure(f"{what}: CPU time for {day}", seconds, "s", kind="measured")
    yield Figure(f"{what}: memory for {day}", megabytes, "MB", kind="measured")
    yield Figure(
        f"{what}: readings dropped", sum(node["readings_dropped"] for node in summary["nodes"]), kind="emulated"
    )
    yield Figure(f"{what}: problems after {day}", len(summary["problems"]), kind="emulated")


def _lab_day_s(layout: Path, span: str, environment: dict[str, str] | None, *flags: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        _process([*_TORPOR, "init", folder, "--layout", str(layout), "--gateway", "1", *flags], environment)
        return _process([*_TORPOR, "run", folder, "--emulate", "--for", span, "--commands", "200"], environment)[1]


def _first_line_s(command: list[str]) -> float:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        process.stdout.readline()
        waited = time.perf_counter() - start
        process.stdout.read()
    return waited


def figures(quick: bool) -> Iterator[Figure]:
    bare = round(min(_first_line_s([sys.executable, "-c", "print()"]) for _ in range(5)), 3)
    for what, words in (("`torpor --help`", ["--help"]), ("The demo's first line", ["demo", "--for", "1m"])):
        waited = min(_first_line_s([*_TORPOR, *words]) for _ in range(3))
        yield Figure(what, waited, "s", "empty interpreter", bare, "measured")
    with tempfile.TemporaryDirectory() as folder:
        first = first_release.unpack(Path(folder))
        if (layout := data_file("radio/mote_locs.txt")) and first:
            span = "4h" if quick else "24h"
            now, then = _lab_day_s(layout, span, None, "--board", "xiao_c3"), _lab_day_s(layout, span, first)
            yield Figure("CPU time, the Intel lab's day", now, "s", "first release", round(then, 1), "measured")
        yield from _large_site(Path(folder), *((200, "4h") if quick else (1000, "24h")), first)
