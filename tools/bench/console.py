"""The console and the report on large sites

The console runs on a pseudo-terminal of 80 by 24. The time for a key runs from writing it to the terminal until text
that only its answer contains has come back, so it includes drawing and whatever else the computer was doing. The CPU
time that the console used within that span is given too, on Linux. The site is made up: copies of an emulated node,
in a tree, with a tenth of them silent. Its status is rewritten twice a second meanwhile. The baseline is the same
with 10 nodes.

The report is written by `torpor report` for 100 such nodes, over a day with few readings and with many.
"""

import itertools
import os
import pty
import select
import statistics
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from bench.figure import Figure
from bench.sites import emulated
from torpor.control.diagnosis import SILENT
from torpor.emulate.runner import Runner
from torpor.private import write_private
from torpor.site.load import load_site
from torpor.store.database import Store
from torpor.store.folder import StateFolder

_DAY_MS = 86_400_000
# Each key, and what its answer puts on the screen.
_TOUR = (
    ("2", "[2 Nodes]"),
    ("o", "node↓"),
    ("\x1b[6~", "▸"),
    ("j", "▸"),
    *zip("oooo", ("latest↓", "link↓", "battery*↓", "state↓"), strict=True),
    ("/", "Find:"),
    ("7", "match"),
    ("\x1b[H", "Find:"),
    ("\x1b[3~", "Find:"),
    ("\r", "order"),
    ("\r", "Last heard"),
    ("3", "link to parent"),
    ("\x1b[F", "▸"),
    ("4", "[4 Schedule]"),
    ("6", "[6 Log]"),
    ("1", "At a glance"),
)
# A child's peak memory, read in a small process so that the benchmark's own does not count.
_PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), used.ru_utime + used.ru_stime)"""


def _site_text(count: int) -> str:
    table = '[nodes.n{0}]\nposition = [{1}, {2}]\ngateway = {3}\ndevices.climate = {{ driver = "sht4x" }}\n'
    return "".join(table.format(n, n % 30, n // 30, str(n == 0).lower()) for n in range(count))


@contextmanager
def _made_up(count: int, readings_each: int) -> Iterator[tuple[Path, StateFolder]]:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "site.toml"
        file.write_text(_site_text(2))
        with emulated(file) as emulation:
            Runner(emulation, None).run(600)
            status = emulation.folder.read_status()
        assert status
        gateway, sleeper = status["nodes"]
        status["nodes"], status["problems"] = [gateway], []
        for n in range(1, count):
            node = sleeper | {"name": f"n{n}", "id": f"n{n}", "address": n + 1, "parent": f"n{n // 8}"}
            if n % 10 == 9:
                node |= {"online": False, "state": "silent", "next_wake": None}
                status["problems"].append(SILENT(f"n{n}", seconds=3600, remedy="check its power").entry())
            status["nodes"].append(node)
        file.write_text(_site_text(count))
        folder = StateFolder.of(load_site(file), emulated=True)
        with closing(Store(folder, create=True, durable=False)) as store, store.transaction() as sql:
            end = round(1000 * status["time"])
            times = range(end - _DAY_MS, end, _DAY_MS // readings_each)
            for address in range(1, count + 1):
                sql.execute("INSERT INTO quantities VALUES (?1, ?1, 'temperature', 0, 100, '°C')", (address,))
                rows = ((address, at, 2000 + at // 60_000 % 300) for at in times)
                sql.executemany("INSERT INTO readings VALUES (?, ?, 0, ?)", rows)
        folder.write_status(status)
        yield file, folder


def _wait_for(terminal: int, words: str) -> None:
    received, deadline = b"", time.monotonic() + 20
    while words.encode() not in received:
        if not select.select([terminal], [], [], 5)[0] or time.monotonic() > deadline:
            raise RuntimeError(f"the console did not show {words!r}")
        received += os.read(terminal, 65536)


def _cpu_ms(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e6


def _key_times_ms(count: int, tours: int) -> list[tuple[float, float]]:
    """For each key, by the clock and in CPU time."""
    with _made_up(count, 720) as (file, folder), folder.hold():
        terminal, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, 80))
        command = [sys.executable, "-m", "torpor", "console", str(file)]
        environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
        console = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
        encoded, done, times = folder.status_file.read_bytes(), threading.Event(), []

        def rewrite() -> None:
            while not done.wait(0.5):
                write_private(folder.status_file, encoded, durable=False)

        writer = threading.Thread(target=rewrite)
        writer.start()
        try:
            _wait_for(terminal, "At a glance")
            for key, answer in itertools.chain(*[_TOUR] * tours):
                while select.select([terminal], [], [], 0.07)[0]:
                    os.read(terminal, 65536)
                used, start = _cpu_ms(console.pid), time.perf_counter()
                os.write(terminal, key.encode())
                _wait_for(terminal, answer)
                times.append((1000 * (time.perf_counter() - start), _cpu_ms(console.pid) - used))
        finally:
            done.set()
            writer.join()
            console.kill()
            console.wait()
            os.close(terminal)
            os.close(theirs)
        return times


def _report_mb_and_s(readings_each: int) -> list[float]:
    with _made_up(100, readings_each) as (file, _):
        report = [sys.executable, "-m", "torpor", "report", str(file), "--out", str(file.with_name("r.html"))]
        return [float(word) for word in subprocess.check_output([sys.executable, "-c", _PEAK, *report]).split()]


def figures(quick: bool) -> Iterator[Figure]:
    small, large = (_key_times_ms(count, 1 if quick else 6) for count in (10, 1000))
    measures = (("median", statistics.median, 0), ("slowest", max, 0), ("most CPU time", max, 1))
    for what, pick, column in measures:
        few, value = (pick(key[column] for key in times) for times in (small, large))
        title = f"Answer to {len(large)} keys with 1,000 nodes: {what}"
        if value:
            yield Figure(title, value, "ms", "10 nodes", few, "measured")
    yield Figure("Load average of this computer meanwhile", os.getloadavg()[0], kind="measured")
    each = 10_000 if quick else 100_000
    (few_mb, few_s), (many_mb, many_s) = _report_mb_and_s(1000), _report_mb_and_s(each)
    title, baseline = f"Report over {100 * each:,} readings", "100,000 readings"
    yield Figure(f"{title}: peak memory", many_mb, "MB", baseline, few_mb, "measured")
    yield Figure(f"{title}: CPU time", many_s, "s", baseline, few_s, "measured")
