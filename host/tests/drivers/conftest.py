"""Benches for drivers: one emulated board on a cable, and a bare bus."""

import importlib.util
import json
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
BUS_BENCH = Path(__file__).with_name("bus_bench.py")


class Bench:
    """A site whose node `n` has the devices under test."""

    def __init__(self, emulation):
        self.emulation, self.world, self.run = emulation, emulation.world, emulation.run
        self.unit = self.world.unit("n")
        self.events = []
        self.world.watchers.append(self._note)

    def _note(self, time, unit, event, details):
        if unit is self.unit:
            self.events.append((time / 1000, event, details))

    @property
    def state(self):
        return self.emulation.controller.by_name["n"]

    def set(self, **changes):
        self.emulation.command("n", changes)

    def values(self, quantity):
        self.emulation.controller.commit(self.emulation.now)
        query = """SELECT 1.0 * value / scale FROM readings JOIN quantities ON id = quantity
                   WHERE name = ? ORDER BY number"""
        return [value for (value,) in self.emulation.store.rows(query, quantity)]

    def log(self):
        self.emulation.controller.commit(self.emulation.now)
        return [text for (text,) in self.emulation.store.rows("SELECT text FROM log")]

    def edges(self):
        return [(time, details["on"]) for time, event, details in self.events if event == "relay"]

    def spans(self, on):
        """The start and length of each finished span of the relay."""
        edges = self.edges()
        return [(start, end - start) for (start, state), (end, _) in zip(edges, edges[1:]) if state == on]  # noqa: B905, RUF007


@pytest.fixture
def bench(emulate):
    def start(devices, board="esp32c3", battery=False, settle_s=5):
        if battery:
            head = '[nodes.g]\nposition = [0, 0]\ngateway = true\n[nodes.n]\nposition = [5, 0]\npower = "battery"'
        else:
            head = '[nodes.n]\nlink = "serial"'
        made = Bench(emulate(f'{head}\nboard = "{board}"\n{devices}'))
        made.run(settle_s)
        return made

    return start


@pytest.fixture(params=["CPython", "MicroPython"])
def on_bus(request):
    """Runs a scene of bus_bench.py, in each interpreter."""
    if request.param == "CPython":
        spec = importlib.util.spec_from_file_location("bus_bench", BUS_BENCH)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return lambda *arguments, scene="sample": getattr(module, scene)(*arguments)

    def run(*arguments, scene="sample"):
        command = [request.getfixturevalue("micropython"), BUS_BENCH, scene, json.dumps(arguments)]
        paths = {"MICROPYPATH": f"{ROOT / 'firmware'}:{ROOT / 'protocol'}"}
        done = subprocess.run(command, env=paths, capture_output=True, text=True, timeout=60, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run
