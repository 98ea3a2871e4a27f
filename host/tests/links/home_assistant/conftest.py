"""Home Assistant and an emulated site, each in a process of its own."""

import json
import select
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from torpor.site.load import load_site
from torpor.store.database import Store
from torpor.store.folder import StateFolder

HERE = Path(__file__).parent
PATIENCE_S = 300


class HomeAssistant:
    """Its entities go by "DEVICE/NAME"."""

    def __init__(self, python, folder, port, units):
        folder.mkdir()
        self.is_metric = units == "metric"
        self._command = [python, "-I", HERE / "core.py", folder, str(port), units]
        self._log = folder / "log"
        self.start()

    def start(self):
        with self._log.open("a") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._process = subprocess.Popen(self._command, text=True, **pipes)

    def stop(self):
        self._process.communicate(timeout=PATIENCE_S)

    def close(self):
        with self._process:
            self._process.kill()

    @property
    def warnings(self):
        return self._log.read_text()

    def ask(self, *question):
        print(json.dumps(question), file=self._process.stdin, flush=True)
        assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], self.warnings
        answer = self._process.stdout.readline()
        assert answer, self.warnings
        return json.loads(answer)

    def __getitem__(self, name):
        return self.ask("entities")[name]

    def call(self, name, service, **values):
        self.ask("call", self[name]["id"], service, values)

    def until(self, lacking):
        """Until that function of all entities finds nothing."""
        end = time.monotonic() + PATIENCE_S
        while found := lacking(self.ask("entities")):
            assert time.monotonic() < end and not self.warnings, (found, self.warnings)
            time.sleep(0.1)

    def shows(self, name, state=None, **attributes):
        wanted = attributes | ({} if state is None else {"state": state})

        def lacking(entities):
            shown = entities[name]
            numbers = {"value": float(shown["state"])} if "value" in wanted and shown["state"][-1].isdigit() else {}
            return any((shown | numbers).get(key) != value for key, value in wanted.items()) and (name, wanted, shown)

        self.until(lacking)


class RunningSite:
    def __init__(self, folder, url):
        self.folder, self._url = folder, url
        folder.mkdir()
        shutil.copy(HERE / "every_device.toml", folder / "site.toml")
        shutil.copy(HERE / "soil.py", folder)
        self.model = load_site(folder)
        self._state = StateFolder.of(self.model, emulated=True)
        self.start()

    def start(self):
        command = [sys.executable, "-m", "torpor", "run", self.folder, "--emulate", "--mqtt", self._url]
        self._process = subprocess.Popen([*command, "--speed", "30"], stdout=subprocess.DEVNULL)

    def stop(self):
        self._process.terminate()
        assert self._process.wait(PATIENCE_S) == 0

    def close(self):
        self._process.kill()
        self._process.wait()

    def steer(self, **request):
        """As the console does."""
        with closing(Store(self._state)) as store:
            store.request("emulation", request)

    def node(self, name):
        return next(node for node in self.status()["nodes"] if node["name"] == name)

    def status(self):
        return self._state.read_status()


@pytest.fixture
def homes(home_assistant_python, broker, tmp_path, stack):
    """One in metric units and one in US units, on the same broker."""
    return [
        stack.enter_context(closing(HomeAssistant(home_assistant_python, tmp_path / units, broker.port, units)))
        for units in ("metric", "us_customary")
    ]


@pytest.fixture
def site(broker, tmp_path, stack):
    return stack.enter_context(closing(RunningSite(tmp_path / "site", broker.url)))
