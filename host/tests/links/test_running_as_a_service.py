"""The systemd unit's command, stopped as systemd stops it."""

import configparser
import shlex
import subprocess
import sys
from pathlib import Path, PurePosixPath

from torpor.site.load import load_site
from torpor.store.folder import StateFolder

UNIT = Path(__file__).parents[3] / "examples" / "torpor.service"


def test_the_units_command_runs_and_sigterm_saves_and_frees_the_port(write_site, gateway, torpor, stack):
    unit = configparser.ConfigParser()
    unit.read(UNIT, encoding="utf-8")
    service = unit["Service"]
    _, *words, home = shlex.split(service["ExecStart"])
    assert PurePosixPath(home).is_relative_to(f"/var/lib/{service['StateDirectory']}")  # all else is read-only

    folder = write_site("[nodes.hall]\ngateway = true\n")
    board, state = gateway(folder, "hall"), StateFolder.of(load_site(folder), False)
    command = [sys.executable, "-m", "torpor", *words, folder, "--port", board.port]
    # The unit hides every home folder.
    process = stack.enter_context(
        subprocess.Popen(command, env={"HOME": "/nowhere"}, stderr=subprocess.PIPE, text=True)
    )
    stack.callback(process.kill)
    assert "Running" in process.stderr.readline()
    assert board.is_answered()
    assert torpor("set", folder, "hall", "label=kept").status == 0
    process.terminate()

    assert process.communicate(timeout=60)[1].endswith("Stopped.\n") and process.returncode == 0
    assert not state.running
    assert torpor("run", folder, "--port", board.port, "--for", "0.3s").status == 0
    assert state.read_status()["nodes"][0]["label"] == "kept"
