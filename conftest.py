"""Fixtures that every test folder shares."""

import gc
import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from toolchain import find_home_assistant, find_program

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Emulations make much garbage, and each full collection would walk every collected test."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def no_downloads(tmp_path_factory):
    """Nothing listens on this port of loopback."""
    os.environ["TORPOR_IMAGES"] = "http://127.0.0.1:1/"
    os.environ["TORPOR_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def data():
    """The folder of public data."""
    folder = os.environ.get("TORPOR_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("TORPOR_DATA does not name the folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cases():
    """The folder of made-up planner inputs."""
    return Path(__file__).parent / "examples" / "plans"


def _program(name):
    return _required(name, find_program(name))


def _required(name, path):
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not on PATH or in .tools")
    return path


@pytest.fixture(scope="session")
def micropython():
    return _program("micropython")


@pytest.fixture(scope="session")
def mosquitto():
    return _program("mosquitto")


@pytest.fixture(scope="session")
def valgrind():
    return _program("valgrind")


@pytest.fixture(scope="session")
def home_assistant_python():
    return _required("Home Assistant", find_home_assistant())


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line with which bad input was refused."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


@pytest.fixture
def torpor(capfd):
    """Runs the command in this process: `torpor("plan", "broadcast", path, "--json").json`."""
    from torpor.cli import main

    def run(*words):
        capfd.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capfd.readouterr())

    return run
