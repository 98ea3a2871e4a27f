"""What a running controller does by the real clock: take up commands and edits, and publish its status."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torpor.control.controller import Controller
from torpor.control.status import describe
from torpor.errors import InputError
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor.store.keys import keyring_for

_POLL_S = 0.05
_STATUS_S = 0.5
_STATUS_SHARE = 20  # a large site's status is written less often, so that it takes at most 5 % of the time


def _signature(*paths: Path) -> list[tuple[int, int] | None]:
    return [(path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None for path in paths]


class Upkeep:
    def __init__(self, folder: StateFolder, site_file: Path, extras: Callable[[], dict[str, Any]]) -> None:
        """`extras` gives further keys of the status."""
        self.on_request: Callable[[str, Any], None] = lambda topic, content: None
        self.on_site: Callable[[], None] = lambda: None
        self._folder = folder
        self._site_file = site_file
        self._extras = extras
        self._loaded = self._seen = _signature(site_file, folder.keys_file)
        self._poll_at = self._status_at = 0.0

    def run(self, controller: Controller, now: int) -> None:
        """Cheap to call often."""
        clock = time.monotonic()
        if clock >= self._poll_at:
            self._poll_at = clock + _POLL_S
            try:
                self._take_requests(controller, now)
                if clock >= self._status_at:
                    self._watch_site(controller, now)
                    self.write_status(controller, now)
                    self._status_at = clock + max(_STATUS_S, _STATUS_SHARE * (time.monotonic() - clock))
            except InputError as error:
                controller.trouble(now, "store", str(error))

    def _take_requests(self, controller: Controller, now: int) -> None:
        controller.orders.load(now)
        for topic, content in controller.store.take_requests():
            try:
                self.on_request(topic, content)
                for feature in controller.features:
                    feature.on_request(now, topic, content)
            except InputError as error:
                controller.log(now, None, "problem", str(error))

    def _watch_site(self, controller: Controller, now: int) -> None:
        """A file must look the same twice, so that one that is being saved is not read half written."""
        seen, self._seen = self._seen, _signature(self._site_file, self._folder.keys_file)
        if self._seen == self._loaded or self._seen != seen:
            return
        self._loaded = self._seen
        old = controller.site, controller.keyring
        try:
            site = load_site(self._site_file)
            controller.load(now, site, keyring_for(site, self._folder))
            self.on_site()
        except (InputError, OSError) as error:
            controller.load(now, *old)
            controller.trouble(now, "site file", f"edit refused, the site runs on as before: {error}")
        else:
            controller.troubles.pop("site file", None)
            controller.log(now, None, "info", "took up the edited site")

    def write_status(self, controller: Controller, now: int) -> None:
        try:
            self._folder.write_status(describe(controller, now) | self._extras())
        except OSError as error:
            controller.trouble(now, "status file", str(error))
        else:
            controller.trouble(now, "status file", "")
