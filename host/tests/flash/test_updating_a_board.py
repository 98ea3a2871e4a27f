"""`torpor flash`, `torpor run` and `torpor update` together, on MicroPython with the real loader."""

import subprocess
import sys
import threading
import time

from standin_board import StandinBoard
from torpor.flash import build
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor_node import slots

SITE = 'format = 1\n[nodes.one]\nboard = "pico"\nlink = "serial"\npower = "mains"\n'


def test_a_good_version_is_kept_and_one_that_cannot_be_imported_is_not(
    torpor, write_site, standin, installed, monkeypatch
):
    site, board = load_site(write_site(SITE)), standin("pico")
    folder, files = StateFolder.of(site, False), build.build_release(site, site.nodes["one"]).files
    good = build.Release(files | {"custom/added.mpy": b"x" * 500})
    bad = build.Release(good.files | {"torpor_node/ports/runner.mpy": b"no bytecode"})
    assert torpor("flash", site.folder, "one", "--port", board.port).status == 0

    command = [sys.executable, "-m", "torpor", "run", site.folder, "--port", board.port]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as controller:
        give_up = threading.Timer(400, controller.terminate)  # which ends every wait below
        give_up.start()
        try:
            while not any(node["firmware"] for node in (folder.read_status() or {"nodes": []})["nodes"]):
                assert controller.poll() is None and board.events("exception") == []
                time.sleep(0.2)
            outcomes = []
            for release in (good, bad):
                monkeypatch.setattr(build, "build_release", lambda *_, release=release: release)
                outcomes.append(torpor("update", site.folder))
        finally:
            give_up.cancel()
            controller.terminate()

    assert (outcomes[0].status, outcomes[0].out) == (0, f"one: updated (runs {good.version:08x})\n")
    assert outcomes[1].status == 1 and f"rolled back (runs {good.version:08x})" in outcomes[1].out
    assert installed(board.flash)[1] == good.files


def test_a_version_that_hangs_on_import_is_ended_by_the_loaders_watchdog(micropython, tmp_path):
    on_last_boot = slots.Record(slots.FORMAT, slot=1, version=22, previous=11, transfer=5, trial=1)
    contents = build.loader_files() | {
        slots.RECORD: slots.pack_record(on_last_boot),
        "slot0/torpor_node/ports.py": b"import world\ndef main(*started): world.log('old', started=started)",
        "slot1/torpor_node/ports.py": b"import time\nwhile True: time.sleep(1)",
    }
    with StandinBoard(tmp_path / "board", "pico", fast_for_ms=60_000) as board:
        for name, content in contents.items():
            (board.flash / name).parent.mkdir(parents=True, exist_ok=True)
            (board.flash / name).write_bytes(content)
        board.power_on()
        assert board.wait_for("old")["started"] == [11, False]
        assert [boot["cause"] for boot in board.events("boot")] == ["power", "watchdog"]
