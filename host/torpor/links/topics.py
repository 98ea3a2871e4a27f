"""The names of a site's MQTT topics."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass

from torpor.site.model import NodeConfig, Site
from torpor.site.sections.mqtt import Mqtt

ONLINE = "online"
OFFLINE = "offline"


def slug(name: str) -> str:
    """A name as a topic level or an id. One that must be changed gets a digest, so no two names share a slug."""
    if re.fullmatch(r"\w+(-\w+)*", name, re.ASCII):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    readable = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
    return f"{readable[:64]}--{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:12]}"


@dataclass(frozen=True)
class Topics:
    prefix: str
    discovery_prefix: str | None  # None if discovery is off
    emulated: bool

    @staticmethod
    def of(site: Site, emulated: bool = False) -> "Topics":
        section: Mqtt = site.sections.get("mqtt", Mqtt())
        prefix = (section.prefix or f"torpor/{slug(site.name)}") + (".emulated" if emulated else "")
        return Topics(prefix, section.discovery_prefix if section.discovery else None, emulated)

    @property
    def status(self) -> str:
        return f"{self.prefix}/status"

    @property
    def state(self) -> str:
        return f"{self.prefix}/state"

    @property
    def birth(self) -> str | None:
        """Where Home Assistant says that it has started."""
        return self.discovery_prefix and f"{self.discovery_prefix}/status"

    @property
    def commands(self) -> str:
        return f"{self.prefix}/nodes/+/set/+"

    def node(self, node: NodeConfig, *levels: str) -> str:
        """Names of devices, quantities and keys are safe as levels, since the site file allows no others."""
        return "/".join((self.prefix, "nodes", slug(node.id), *levels))

    def frames(self, address: int | str, direction: str) -> str:
        return f"{self.prefix}/frames/{address}/{direction}"
