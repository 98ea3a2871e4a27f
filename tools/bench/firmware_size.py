"""Firmware size

A plain sensor node is an ESP32-C3 on a battery with one SHT4x, under a gateway. An update's figures are emulated, with
the real compiled files, and its charge is what the node uses beyond the same time without one.
[The work of a wake](work.md) has what the node loads.
"""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from bench.figure import Figure
from torpor.emulate.emulation import Emulation
from torpor.flash.build import NO_LINES, Release, build_release, loader_files, sources_of
from torpor.site.load import load_site
from torpor.store import updates
from torpor.store.folder import StateFolder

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
_SPAN_S = 3600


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
            usual, whole, one = (_charge_of_span(emulation, each) for each in (None, release, changed))
        source_bytes = sum(path.stat().st_size for path in sources_of(site, node).values())
        bare = len(build_release(site, node, NO_LINES).stream)
    size = len(release.stream)
    yield Figure(f"A bundle of {len(release.files)} files", size, "B", "their source", source_bytes, "measured")
    yield Figure("The same without line numbers", bare, "B", "with them", size, "measured")
    yield Figure("The loader", sum(map(len, loader_files().values())), "B", kind="measured")
    yield Figure("Charge for an update of one driver", one - usual, "mC", "of every file", whole - usual, "emulated")
