"""The work of a wake

A battery node with one SHT4x is flashed by the code of `torpor flash` onto littlefs with an ESP's parameters. It runs
on MicroPython's unix port, on thin fakes of the hardware, as the child of an emulated gateway. One wake of each kind is
then run again on the same answers, and must send the same bytes: on littlefs for its reads, and under callgrind, with
the files in a host folder, for its x86 instructions. A full wake takes a sample, sends a report and takes a page.

    ms on a C3 = 15 × million instructions + 0.025 × reads + 0.16 × kB read

That formula was fitted to an instruction-level model of an ESP32-C3, and is within about 35 % of it. Its flash timing
is not checked against a chip. It leaves out the ROM, the bootloader, waits, and the time to erase and write. The fakes'
own names make each import about a tenth slower. One collection is counted for each wake that loads the node.

The reads of a wake from a bundle are the worst found during 20 updates, 1,000 saves and 90 appends of 1 kB. Those of a
first boot, and from folders, are of a board that has just joined. `tools/count_work.py` lists every module too.
"""

from collections.abc import Iterator

from bench.figure import Figure
from counting.wakes import count_everything

_WAKES = {"full": "A full wake", "first_boot": "After a power cut, to the first step"}
_PARTS = {
    "idle": "An idle pass",
    "sample": "Taking a sample",
    "send": "Building and sending a report",
    "reply": "Taking a reply and acting on its page",
    "sleep": "Going to sleep",
}


def figures(quick: bool) -> Iterator[Figure]:
    counts = count_everything()
    before, baseline = counts.wakes["folders"], "a full wake from folders"
    for kind, title in _WAKES.items():
        work = counts.wakes[kind]
        for unit in ("instructions", "reads"):
            count = getattr(work, unit)
            yield Figure(title, count, unit, baseline, getattr(before, unit), "measured")
        yield Figure(title, round(work.ms), "ms", baseline, round(before.ms), "modelled")
    yield Figure("Loading, with no driver", round(counts.loading["full"].ms), "ms", kind="modelled")
    for part, title in _PARTS.items():
        yield Figure(title, round(getattr(counts, part).ms, 1), "ms", kind="modelled")
    bundled, in_folders = (round(counts.per_source_kb[layout].ms, 1) for layout in ("bundle", "folders"))
    yield Figure("Importing 1 kB of a driver's source", bundled, "ms", "from folders", in_folders, "modelled")
    yield Figure(
        "Tidying the flash after a change", counts.tidy.erases, "erases", "a save", counts.save.erases, "measured"
    )
