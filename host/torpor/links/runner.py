"""Driving a controller by the real clock, on real links."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

from torpor.control.controller import Controller
from torpor.control.upkeep import Upkeep
from torpor.links.cables import Cables
from torpor.links.inbox import Inbox
from torpor.links.service import MqttService
from torpor.site.model import Site
from torpor.store.database import Store
from torpor.store.folder import StateFolder
from torpor.store.keys import keyring_for, read_keyring

_TURN_MS = 100  # the longest wait for a command from another process, or for a stop


def _steady_ms() -> int:
    return time.monotonic_ns() // 1_000_000


def _wall_ms(steady_ms: int) -> int:
    return time.time_ns() // 1_000_000 + steady_ms - _steady_ms()


class Runner:
    def __init__(self, controller: Controller, inbox: Inbox, cables: Cables, mqtt: MqttService) -> None:
        self.controller = controller
        self.stop = threading.Event()
        self._inbox = inbox
        self._cables = cables
        self._mqtt = mqtt
        self._upkeep = Upkeep(controller.store.folder, controller.site.path, lambda: {"emulated": False})
        self._upkeep.on_site = self._follow_site
        cables.attach(_steady_ms(), controller)
        mqtt.attach(controller)
        mqtt.run(_steady_ms())
        inbox.run(_steady_ms)  # so that the broker is up for the first thing that a feature publishes

    def _follow_site(self) -> None:
        self._mqtt.follow_site(self.controller.site)
        self._cables.follow_site(_steady_ms())

    def run(self, seconds: float | None = None) -> None:
        controller = self.controller
        end = _steady_ms() + 1000 * (seconds or float("inf"))
        while not self.stop.is_set() and (now := _steady_ms()) < end:
            self._upkeep.run(controller, now)
            self._cables.run(now)
            self._mqtt.run(now)
            if controller.due <= now:
                controller.run(now)
            self._inbox.run(_steady_ms, max(0, min(controller.due - _steady_ms(), _TURN_MS)) / 1000)
        controller.close(_steady_ms())
        self._upkeep.write_status(controller, _steady_ms())


@contextmanager
def real_runner(
    site: Site, folder: StateFolder, ports: list[str], mqtt_url: str | None, on_log: Callable[[str], None]
) -> Iterator[Runner]:
    """The links come first, so that a bad port or login is refused before anything is written."""
    with ExitStack() as stack:
        has_state = folder.path.is_dir()
        if has_state:
            stack.enter_context(folder.hold())  # or a second controller would only find the port busy
        inbox = Inbox()
        flashed = read_keyring(folder) if folder.keys_file.exists() else None
        cables = stack.enter_context(closing(Cables(site, flashed, ports, inbox)))
        mqtt = stack.enter_context(closing(MqttService(site, mqtt_url, inbox)))
        stack.callback(inbox.close)
        mqtt.check_login()
        if not has_state:
            stack.enter_context(folder.hold())
        keyring = keyring_for(site, folder)
        store = stack.enter_context(closing(Store(folder, create=True)))
        store.claim_for(emulated=False)
        planning = ThreadPoolExecutor(1)
        stack.callback(planning.shutdown, wait=False, cancel_futures=True)
        controller = Controller(site, keyring, store, _steady_ms(), _wall_ms, os.urandom, planning)
        controller.on_log = on_log
        yield Runner(controller, inbox, cables, mqtt)
