"""Battery life on the Intel Berkeley lab's floor plan.

54 nodes at the lab's published positions (Intel Berkeley Research Lab, 2004) run the shipped firmware in the emulator
for a day, with 200 random settings. Each is an ESP32-C3 with 2,500 mAh and reports a temperature a minute. Battery
life is capacity over the mean current in the emulator's ledger, so it is modelled from the board file's currents.

Each rival is a formula over the same board file, for a node that wakes at the gap which gives the staleness that
torpor achieved. Rivals are treated kindly: they never lose a frame, pay nothing for sampling or sealing, and take
only one sample a wake, however long the gap, while torpor takes one a minute. The ESP-NOW pollers listen 15 ms for
their answer. Frozen code needs a custom build of MicroPython, and boots for 1.8 mC, the best reported figure. The Wi-Fi
node is given the best reported wake, 109 mC, which also assumes frozen code.

The second half gives every board the 350 µA in light sleep that real C3 boards were reported to draw. The extra
220 µA is charged in deep sleep too, for torpor and its rivals alike.
"""

from collections.abc import Iterator
from statistics import mean
from typing import Any

from bench.figure import Figure, data_file, timed
from bench.sites import emulated, initialised
from torpor.emulate.summary import summarise
from torpor.plan.live.energy import days_at
from torpor.site.boards import load_board

_ANSWER_S = 0.015
_FROZEN_BOOT_MC = 1.8
_OVERHEAD_UA = 220


def rival_days(gap_s: float, overhead_ma: float) -> dict[str, float]:
    board = load_board("esp32c3")
    chip, radio, wifi = board.currents, board.radio, board.wifi
    assert radio and wifi
    poll_mc = radio.start_mc + _ANSWER_S * radio.listen_ma
    rivals = {
        "deep sleep, Wi-Fi and MQTT": (chip.deep_sleep_ma, wifi.connect_mc),
        "deep sleep, ESP-NOW poll": (chip.deep_sleep_ma, chip.boot_mc + poll_mc),
        "light sleep, ESP-NOW poll": (chip.light_sleep_ma, poll_mc),
        "deep sleep, ESP-NOW poll, frozen code": (chip.deep_sleep_ma, _FROZEN_BOOT_MC + poll_mc),
    }
    return {name: days_at(2500, asleep + overhead_ma + wake / gap_s) for name, (asleep, wake) in rivals.items()}


def _day(seconds: float, defaults: str = "") -> tuple[dict[str, Any], float] | None:
    layout = data_file("radio/mote_locs.txt")
    if layout is None:
        return None
    with initialised("--layout", layout, "--gateway", 1, defaults=defaults) as site, emulated(site) as run:
        run.schedule_commands(200, seconds / 2)
        _, cpu_s = timed(lambda: run.run(seconds))
        return summarise(run), cpu_s


def figures(quick: bool) -> Iterator[Figure]:
    seconds = 3600 * (4 if quick else 24)
    if not (outcome := _day(seconds)):
        return
    summary, cpu_s = outcome
    nodes = [node for node in summary["nodes"] if node["power"] == "battery"]
    online, commands = sum(node["online"] for node in nodes), summary["commands"]
    days, staleness = ([node["battery_days"] for node in nodes], mean(node["mean_staleness_s"] for node in nodes))
    settled = commands["applied"] + commands["superseded"]
    dropped, twice = sum(node["readings_dropped"] for node in nodes), commands["applied_twice"]
    yield Figure("Battery nodes online", online, kind="emulated", target="53", met=online == 53)
    yield Figure("Shortest battery life", min(days), "days", kind="modelled", target="365", met=min(days) >= 365)
    yield Figure("Mean staleness", round(staleness, 1), "s", kind="emulated", target="45 s", met=staleness <= 45)
    yield Figure("Commands applied or superseded", settled, kind="emulated", target="200", met=settled == 200)
    yield Figure("Commands applied twice", twice, kind="emulated", target="0", met=twice == 0)
    yield Figure("Readings dropped", dropped, kind="emulated", target="0", met=dropped == 0)
    day_s = cpu_s * 86400 / seconds
    yield Figure("CPU time for the day", day_s, "s", "real time", 86400, "measured", "120 s", day_s <= 120)
    yield from _against_rivals("Mean battery life", nodes, 0, [5, 1.5])
    if outcome := _day(seconds, f"board_overhead_ua = {_OVERHEAD_UA}"):
        nodes = [node for node in outcome[0]["nodes"] if node["power"] == "battery"]
        staleness = mean(node["mean_staleness_s"] for node in nodes)
        yield Figure("At 350 µA: mean staleness", round(staleness), "s", kind="emulated")
        yield from _against_rivals("At 350 µA: mean battery life", nodes, _OVERHEAD_UA / 1000, [])


def _against_rivals(what: str, nodes: list[dict[str, Any]], overhead_ma: float, aims: list[float]) -> Iterator[Figure]:
    days = mean(node["battery_days"] for node in nodes)
    gap_s = 2 * mean(node["mean_staleness_s"] for node in nodes)
    for index, (name, rival) in enumerate(rival_days(gap_s, overhead_ma).items()):
        aim = aims[index] if index < len(aims) else None
        verdict = (f"{aim:g} ×", days >= aim * rival) if aim else ("", None)
        yield Figure(what, round(days), "days", name, round(rival), "modelled", *verdict)
