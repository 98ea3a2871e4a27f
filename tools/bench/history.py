"""A long history: status, export, retention and backup.

A site of 100 nodes runs emulated for a minute. Its store is then filled with made-up readings, one a minute from each
node: first 1 million, then 10 million. Each command runs as a process of its own, and its CPU time and peak memory
are the system's figures for that process. Export writes to the null device. The slices of retention are timed by the
clock, with the store as durable as in a real run.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.figure import Figure
from torpor.control.retention import SLICE_READINGS
from torpor.site.load import load_site
from torpor.store.database import Store
from torpor.store.folder import StateFolder
from torpor.store.history import END_OF_TIME, roll_up

_NODES = 100
_START_MS = 1_735_689_600_000
_FILL = """
    WITH RECURSIVE minutes (n) AS (SELECT ?2 UNION ALL SELECT n + 1 FROM minutes WHERE n + 1 < ?3)
    INSERT INTO readings SELECT ?1, ?4 + 60000 * n + 571 * ?1, n, 1800 + (n * n + 37 * ?1) % 701 FROM minutes"""


def _torpor(*words: object) -> tuple[float, float]:
    """CPU seconds, and peak megabytes."""
    command = [sys.executable, "-m", "torpor", *map(str, words)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def _fill(store: Store, first: int, last: int) -> None:
    with store.transaction() as sql:
        for (quantity,) in store.rows("SELECT id FROM quantities"):
            sql.execute(_FILL, (quantity, first // _NODES, last // _NODES, _START_MS))
    store.rows("PRAGMA wal_checkpoint(TRUNCATE)")


def _slices_ms(store: Store) -> list[float]:
    spans = []
    for quantity in range(1, _NODES + 1):
        start = time.perf_counter()
        with store.transaction():
            roll_up(store, quantity, END_OF_TIME, SLICE_READINGS)
        spans.append(1000 * (time.perf_counter() - start))
    return spans


def figures(quick: bool) -> Iterator[Figure]:
    few, many = (100_000, 400_000) if quick else (1_000_000, 10_000_000)
    with TemporaryDirectory() as scratch:
        site = Path(scratch)
        sensor = 'devices.t = { driver = "sht4x", report = ["temperature"] }'
        tables = [f"[nodes.n{n}]\nposition = [{n % 10}, {n // 10}]\n{sensor}\n" for n in range(_NODES)]
        (site / "site.toml").write_text("".join(tables) + "[nodes.gw]\nposition = [5, 5.5]\ngateway = true\n")
        _torpor("run", site, "--emulate", "--for", "1m")
        new_status_s, _ = _torpor("status", site)
        with closing(Store(StateFolder.of(load_site(site), True))) as store:
            _fill(store, 0, few)
            _, few_mb = _torpor("export", site)
            _fill(store, few, many)
            status_s, _ = _torpor("status", site)
            what = f"with {many:,} readings"
            yield Figure(f"`status` {what}", status_s, "s", "a new store", new_status_s, "measured")
            export_s, many_mb = _torpor("export", site)
            yield Figure(f"`export` {what}: memory", many_mb, "MB", f"{few:,} readings", few_mb, "measured")
            day = ("--node", "n7", "--from", "2025-01-02", "--to", "2025-01-03")
            for name, seconds in (
                ("`export`, all", export_s),
                ("`export`, one node's day", _torpor("export", site, *day)[0]),
                ("`export --hourly`, all", _torpor("export", site, "--hourly")[0]),
                ("`backup`", _torpor("backup", site, site / "backup.zip")[0]),
                ("`restore`", _torpor("restore", site / "backup.zip", site / "restored")[0]),
            ):
                yield Figure(name, seconds, "s", kind="measured")
            sizes = [path.stat().st_size / 1e6 for path in (site / "backup.zip", store.path)]
            yield Figure("Size of the backup", sizes[0], "MB", "the store", sizes[1], "measured")
            spans = _slices_ms(store)
            what = f"Rolling up a slice of {SLICE_READINGS:,} readings"
            yield Figure(f"{what}, median", statistics.median(spans), "ms", kind="measured")
            yield Figure(f"{what}, longest of {len(spans)}", max(spans), "ms", kind="measured")
