"""Firmware size

A plain sensor node is an ESP32-C3 on a battery with one SHT4x, under a gateway. It is emulated until it has joined
and sleeps deeply. Its flash and retained memory then go to a stand-in board with the compiled firmware, which wakes
once under MicroPython; the modules that are loaded when it sleeps again are counted. An update's figures are emulated,
with the real compiled files, and its charge is what the node uses beyond the same time without one.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from bench.figure import Figure
from standin_board import StandinBoard
from torpor.emulate.emulation import Emulation
from torpor.flash.build import OPTIONS, Release, build_release, loader_files, sources_of
from torpor.site.load import load_site
from torpor.store import updates
from torpor.store.folder import StateFolder
from torpor_node import slots

_SITE = """
format = 1
[defaults]
board = "esp32c3"
sample_period = "10m"
battery_days = 3650  # so that it wakes seldom enough for deep sleep to pay
[nodes.gateway]
gateway = true
power = "mains"
position = [0, 0]
[nodes.sensor]
position = [20, 0]
devices.climate = { driver = "sht4x" }
"""
# At power-up it plants the retained memory and sleeps; at the wake it lets main.py run until the next sleep.
_BOOT = """
import machine, sys, world
if world.cause == "power":
    sys.path.insert(0, "slot0")
    from torpor_node.ports.esp import Chip
    Chip().retain({retained!r})
    machine.deepsleep(10)
def report(*_):
    world.log("imported", modules=list(sys.modules))
    world.halt()
machine.deepsleep = report
"""
_SPAN_S = 3600


def _modules_of_a_wake(emulation: Emulation, release: Release, folder: Path) -> list[str]:
    unit = emulation.world.unit("sensor")
    if not unit.ledger.deep_sleeps:
        raise RuntimeError("the node never slept deeply")
    while unit.node:
        emulation.run(1)
    slot = {slots.folder(0) + name: content for name, content in release.files.items()}
    boot = {"boot.py": _BOOT.format(retained=unit.retained()).encode()}
    with StandinBoard(folder / "boards" / "sensor", fast_for_ms=3600_000) as board:
        for name, content in (unit.files.contents | slot | loader_files() | boot).items():
            (board.flash / name).parent.mkdir(parents=True, exist_ok=True)
            (board.flash / name).write_bytes(content)
        board.power_on()
        return list(board.wait_for("imported")["modules"])


def _bytes_of(release: Release, modules: list[str]) -> int:
    stems = [module.replace(".", "/") for module in modules]
    return sum(len(release.files.get(stem + end, b"")) for stem in stems for end in (".mpy", "/__init__.mpy"))


def _charge_of_span(emulation: Emulation, release: Release | None = None) -> float:
    unit = emulation.world.unit("sensor")
    assert emulation.controller
    if release:
        updates.request_update(emulation.store, {"sensor": release.version}, {release.version: release.stream})
        for feature in emulation.controller.features:
            feature.on_request(emulation.now, updates.TOPIC, None)
    before = unit.ledger.total_mc
    emulation.run(_SPAN_S)
    health = emulation.controller.by_name["sensor"].health
    if release and not (health and health.firmware == release.version):
        raise RuntimeError("the update did not finish")
    return unit.ledger.total_mc - before


def figures(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(_SITE)
        site = load_site(folder)
        node = site.nodes["sensor"]
        release = build_release(site, node)
        driver = "torpor_node/drivers/sht4x.mpy"
        changed = Release({**release.files, driver: release.files[driver][::-1]})
        with closing(Emulation(site, StateFolder.of(site, emulated=True))) as emulation:
            emulation.run(2 * _SPAN_S)
            modules = _modules_of_a_wake(emulation, release, folder)
            usual, whole, one = (_charge_of_span(emulation, each) for each in (None, release, changed))
        imported = _bytes_of(release, modules)
        sources = [path for module, path in sources_of(site, node).items() if module in modules]
        installed = sum(map(len, release.files.values()))
        source_bytes = sum(path.stat().st_size for path in sources)
        bare = _bytes_of(build_release(site, node, (*OPTIONS, "-O3")), modules)
    yield Figure("Bytecode imported at each wake", imported, "B", "its source", source_bytes, "measured")
    yield Figure("The same without line numbers (not used)", bare, "B", "with them", imported, "measured")
    yield Figure("Modules imported at each wake", len(sources), "", "installed", len(release.files), "measured")
    yield Figure("Bytecode installed", installed, "B", kind="measured")
    yield Figure("main.py, compiled at each wake", len(loader_files()["main.py"]), "B", kind="measured")
    yield Figure("Charge for an update of one driver", one - usual, "mC", "of every file", whole - usual, "emulated")
