"""`torpor flash`, `torpor run` and `torpor update` together, on MicroPython with the real loader."""

import subprocess
import sys
import time

from torpor.flash import build
from torpor.site.load import load_site
from torpor.store.folder import StateFolder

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
        try:
            while not any(node["firmware"] for node in (folder.read_status() or {"nodes": []})["nodes"]):
                assert controller.poll() is None and board.events("exception") == []
                time.sleep(0.2)
            outcomes = []
            for release in (good, bad):
                monkeypatch.setattr(build, "build_release", lambda *_, release=release: release)
                outcomes.append(torpor("update", site.folder))
        finally:
            controller.terminate()

    assert (outcomes[0].status, outcomes[0].out) == (0, f"one: updated (runs {good.version:08x})\n")
    assert outcomes[1].status == 1 and f"rolled back (runs {good.version:08x})" in outcomes[1].out
    assert installed(board.flash)[1] == good.files
