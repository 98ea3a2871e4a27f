"""The package works when installed, away from the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv", "-q"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(tmp_path, source):
    if source == "wheel":
        subprocess.run([*UV, "build", "--out-dir", tmp_path / "dist", ROOT], check=True)
        package = next((tmp_path / "dist").glob("*.whl"))
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    target = tmp_path / "installed"
    subprocess.run([*UV, "pip", "install", "-p", sys.executable, "--no-deps", "--target", target, package], check=True)
    # -S leaves out the link to the checkout, while the dependencies are still found.
    environment = os.environ | {"PYTHONPATH": f"{target}{os.pathsep}{sysconfig.get_path('purelib')}"}
    command = [sys.executable, "-S", target / "bin" / "torpor", "demo", "--for", "20m", "--json"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert all(node["online"] for node in json.loads(done.stdout)["nodes"])
