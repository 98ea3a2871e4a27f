"""Scale of the emulator and the controller.

`torpor run --emulate --for 1h` as a whole process, on floors of 100 battery nodes around one gateway each. The hour
includes the forming of the network. Start-up is timed the same way, beside an empty interpreter. The Intel
lab runs with what `init` writes, today and in the first release.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

import first_release
from bench.figure import Figure, data_file

_PER_FLOOR = 100
_TORPOR = [sys.executable, "-m", "torpor"]


def site_text(count: int) -> str:
    random, lines = Random(1), []
    for number in range(count):
        floor, is_gateway = number // _PER_FLOOR, number % _PER_FLOOR == 0
        x, y = (0, 0) if is_gateway else (random.uniform(-22, 22), random.uniform(-22, 22))
        lines += [f"[nodes.n{number}]", f"position = [{100 * floor + x:.1f}, {y:.1f}]"]
        lines += ["gateway = true"] * is_gateway + ['devices.climate = { driver = "sht4x", report = ["temperature"] }']
    return "\n".join(lines)


def _process(command: list[str], environment: dict[str, str] | None = None) -> tuple[bytes, float, float]:
    """Its output, CPU seconds and peak megabytes."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    return (output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024))


def _hour(count: int) -> tuple[int, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "site.toml").write_text(site_text(count))
        output, seconds, megabytes = _process([*_TORPOR, "run", folder, "--emulate", "--for", "1h", "--json"])
    return sum(node["online"] for node in json.loads(output)["nodes"]), seconds, megabytes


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
        if (layout := data_file("radio/mote_locs.txt")) and (first := first_release.unpack(Path(folder))):
            span = "4h" if quick else "24h"
            now, then = _lab_day_s(layout, span, None, "--board", "xiao_c3"), _lab_day_s(layout, span, first)
            yield Figure("CPU time, the Intel lab's day", now, "s", "first release", round(then, 1), "measured")
    count = 300 if quick else 1000
    (_, small_s, small_mb), (online, seconds, megabytes) = _hour(100), _hour(count)
    yield Figure(f"Online of {count:,} nodes", online, kind="emulated")
    yield Figure(f"CPU time, {count:,} nodes", seconds, "s", "100 nodes", round(small_s, 2), "measured")
    yield Figure(f"Memory, {count:,} nodes", megabytes, "MB", "100 nodes", round(small_mb), "measured")
