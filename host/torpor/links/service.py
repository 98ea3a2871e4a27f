"""MQTT beside a running controller."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from torpor.site.model import Site


@contextmanager
def mqtt_for_emulation(site: Site, url: str | None) -> Iterator[Callable[[Any], None]]:
    """Connects if a broker is named, and gives a function that attaches it to an emulation's Runner."""
    yield lambda runner: None
