"""Boards behind serial ports, driven as a user would: by the torpor command, and through a broker.

Flashing takes a while, so the tests share one site.
"""

import json
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path
from typing import Protocol

from hil.bench import Bench, Wiring
from hil.broker import Listener, local_broker
from hil.commands import Torpor
from hil.site import BRIEF, SLOW_CHIP, change_firmware, write_site
from hil.target import Instruments, Json, Target
from torpor.links.logins import broker_login
from torpor.links.topics import ONLINE, Topics
from torpor.site.load import load_site
from torpor.store.folder import StateFolder


class Board(Instruments, Protocol):
    port: str

    def wake(self) -> None:
        """Make it listen to its cable, if there is a way."""


Fit = Callable[[Bench, Path, ExitStack], Mapping[str, Board]]


class RealTime(Target):
    def __init__(self, bench: Bench, folder: Path, fit: Fit) -> None:
        self.bench = bench
        self.pace = SLOW_CHIP if bench.kind == "rp2040" else BRIEF
        self._host: Torpor | None = None
        self._flashed: set[str] = set()
        self._wired = [name for name, node in bench.nodes.items() if node.link == "serial"]
        with ExitStack() as stack:
            mqtt = bench.mqtt or {"url": stack.enter_context(local_broker(folder))}
            wifi = bench.wifi or {"ssid": "bench"}
            write_site(folder / "site", bench.nodes.values(), self.pace, mqtt=mqtt | {"discovery": False}, wifi=wifi)
            self._site = load_site(folder / "site")
            self._topics = Topics.of(self._site)
            login = broker_login(self._site)
            assert login
            filters = [self._topics.status, f"{self._topics.prefix}/nodes/#"]
            self._listener = stack.enter_context(closing(Listener(login, filters)))
            self._boards = fit(bench, folder, stack)
            self._stack = stack.pop_all()
        self._wall_lead = time.time() - self.now()

    def bring_up(self) -> None:
        """The controller holds the wired nodes' ports. The others come after it, so that they find a parent."""
        wired = [name for name in self._wired if name not in self._flashed]
        if wired:
            self.stop_host()
        self._flash_all(wired)
        self.start_host()
        self._flash_all([name for name in self.bench.nodes if name not in self._flashed])

    def _flash_all(self, nodes: list[str]) -> None:
        flashes = {}
        for name in nodes:
            self._boards[name].wake()
            flashes[name] = self.flash(name)
        for name, flash in flashes.items():
            flash.finish(2 * self.pace.patience_s)
            self._flashed.add(name)

    def prepare(self, wiring: Wiring) -> Instruments:
        self._boards[wiring.name].power_on()
        self.bring_up()
        return self._boards[wiring.name]

    def port(self, node: str) -> str:
        return self._boards[node].port

    def flash(self, node: str) -> Torpor:
        flags = ("--port", self.port(node), "--wait", self.pace.patience_s, "--json")
        return self._stack.enter_context(closing(Torpor("flash", self._site.folder, node, *flags)))

    def lend(self, node: str) -> str:
        """The port of a board that a test may use for a site of its own."""
        self.stop_host()
        self._flashed.discard(node)
        return self.port(node)

    def now(self) -> float:
        return time.monotonic()

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)
        assert self._host is None or self._host.running, f"the controller has died; {self.diagnosis()}"

    def stop_host(self) -> None:
        host, self._host = self._host, None
        if host:
            host.stop()

    def start_host(self) -> None:
        if self._host and self._host.running:
            return
        ports = [word for name in self._wired for word in ("--port", self.port(name))]
        said, began = len(self._listener.on(self._topics.status)), time.time()
        self._host = self._stack.enter_context(closing(Torpor("run", self._site.folder, *ports)))
        self.until(
            lambda: ONLINE in self._listener.on(self._topics.status)[said:] and self.status()["time"] > began,
            "the controller to start",
        )

    def status(self) -> Json:
        return dict(StateFolder.of(self._site, False).read_status() or {"time": 0, "nodes": [], "problems": []})

    def diagnosis(self) -> str:
        return super().diagnosis() + (f"\nthe controller's log:\n{self._host.log}" if self._host else "")

    def _heard(self, node: str, *levels: str) -> list[str]:
        return self._listener.on(self._topics.node(self._site.node(node), *levels))

    def send(self, node: str, key: str, value: str) -> Callable[[], Json]:
        earlier = len(self._heard(node, "results"))
        self._listener.publish(self._topics.node(self._site.node(node), "set", key), value)

        def results() -> list[Json]:
            return [json.loads(text) for text in self._heard(node, "results")[earlier:]]

        def receipt() -> Json | None:
            is_new = (each for each in results() if each["status"] == "pending" or "cause" in each)
            return next(is_new, None)

        first = self.until(receipt, f"the controller to take {key}={value}")
        return lambda: [each for each in results() if each.get("id") == first.get("id")][-1]

    def readings(self, node: str, quantity: str) -> list[tuple[float, float]]:
        samples = [json.loads(text) for text in self._heard(node, "samples") if f'"{quantity}"' in text]
        return [
            (datetime.fromisoformat(sample["time"]).timestamp() - self._wall_lead, sample["value"])
            for sample in samples
            if sample["quantity"] == quantity
        ]

    def setting(self, node: str, key: str) -> str | None:
        return next(reversed(self._heard(node, "settings", key)), None)

    def update(self, node: str) -> str:
        change_firmware(self._site.folder)
        outcome = Torpor("update", self._site.folder, "--only", node, "--json").json(self.pace.patience_s)
        return str(outcome["nodes"][0]["state"])

    def close(self) -> None:
        with self._stack:
            self.stop_host()
