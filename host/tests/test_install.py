"""The README and Getting started work as written, from an installed wheel away from the checkout."""

import json
import os
import re
import signal
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from hil.broker import Listener, local_broker
from standin_board import StandinBoard
from torpor.links.logins import broker_login
from torpor.site.load import load_site

ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv", "-q", "--offline"]
PATIENCE_S = 240


def commands(page):
    blocks = re.findall(r"^```(?:sh|console)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    return [line.partition(" #")[0].strip() for line in "".join(blocks).splitlines()]


def install(package, folder):
    """Into an environment of its own, as pipx does. Dependencies are borrowed, so that nothing is downloaded."""
    subprocess.run([*UV, "venv", "-p", sys.executable, folder], check=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    subprocess.run([*UV, "pip", "install", "-p", folder, "--no-deps", "--no-build-isolation", package], check=True)
    found = subprocess.check_output([folder / "bin" / "python", "-I", "-c", "import torpor; print(torpor.__file__)"])
    assert Path(found.decode().strip()).is_relative_to(folder)
    return folder / "bin"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([*UV, "build", "-p", sys.executable, "--no-build-isolation", "--out-dir", folder, ROOT], check=True)
    return install(next(folder.glob("*.whl")), folder / "venv")


def until(condition):
    end = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.2)


def test_an_install_from_git_runs_the_demo(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    command = [install(f"git+{ROOT.as_uri()}", tmp_path / "venv") / "torpor", "demo", "--for", "20m", "--json"]
    assert all(node["online"] for node in json.loads(subprocess.check_output(command, cwd=tmp_path))["nodes"])


def test_the_readmes_commands_run(installed, tmp_path):
    """The second is the one that runs this test."""
    assert commands("README.md") == ["make demo", "make test"]
    make = ["make", "-f", ROOT / "Makefile", "--old-file", ".venv/installed", f"BIN={installed}", "demo"]
    assert b"6 of 6 nodes online" in subprocess.check_output(make, cwd=tmp_path, stdin=subprocess.DEVNULL)


def test_getting_started_runs_as_written(installed, tmp_path, micropython, mosquitto):
    """MicroPython processes stand in for the boards on USB, and a broker on loopback for Home Assistant's."""
    first, *steps = commands("docs/getting-started.md")
    assert first == "pipx install ."
    shell = {"cwd": tmp_path, "shell": True, "env": os.environ | {"PATH": f"{installed}{os.pathsep}{os.defpath}"}}
    said = ""
    with ExitStack() as stack:
        url = stack.enter_context(local_broker(tmp_path))
        for step in steps:
            if "--mqtt" in step:
                broker = stack.enter_context(closing(Listener(broker_login(load_site(tmp_path / "home"), url), ["#"])))
                controller = stack.enter_context(subprocess.Popen("exec " + re.sub(r"mqtt://\S+", url, step), **shell))
                stack.callback(controller.send_signal, signal.SIGINT)
                continue
            if step.startswith("torpor flash"):
                board = stack.enter_context(StandinBoard(tmp_path / "boards" / step.split()[-1], "esp32c3"))
                board.power_on()
                step += f" --port {board.port}"
            done = subprocess.run(step, capture_output=True, text=True, timeout=PATIENCE_S, **shell)
            assert done.returncode == 0, f"{step}: {done.stderr}"
            said += done.stdout
        for node in ("gateway", "bedroom"):
            topic = f"torpor/home/nodes/{node}/readings/temperature"
            until(lambda topic=topic: broker.on(topic) or controller.poll() is not None)
        assert any(topic.startswith("homeassistant/sensor/") and "bedroom" in topic for topic in broker.topics())
    assert controller.returncode == 0
    assert said.count("4 of 4 nodes online") == 3
    assert (tmp_path / "readings.csv").read_text().count("\n") > 5000
    assert "garage" in (tmp_path / "flat.html").read_text()
