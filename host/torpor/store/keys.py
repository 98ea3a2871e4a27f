"""A site's addresses and secret keys. They stay out of site.toml, and only the owner can read them."""

import hmac
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from torpor.errors import InputError
from torpor.private import write_private
from torpor.site.model import NodeConfig, Site
from torpor.store.folder import StateFolder

FORMAT = 1
_LAST_ADDRESS = 0xFFFE


def new_key() -> str:
    return os.urandom(16).hex()


@dataclass
class Keyring:
    network_keys: list[list[Any]] = field(repr=False)  # [number, hex]; frames are sent under the first
    nodes: dict[str, dict[str, Any]] = field(repr=False)  # by id: address and key; a removed node has no key

    def address(self, node: NodeConfig) -> int:
        return int(self.nodes[node.id]["address"])

    def key(self, node: NodeConfig) -> bytes:
        return bytes.fromhex(self.nodes[node.id]["key"])

    def pair_key(self, one: NodeConfig, other: NodeConfig) -> bytes:
        """Derived from both nodes' keys, so that it changes with either and neither can work out the other's."""
        return hmac.digest(b"".join(sorted((self.key(one), self.key(other)))), b"torpor pair", "sha256")[:16]

    def enrol(self, site: Site) -> None:
        """An address is never given out twice, so history stays with its node."""
        last = max((entry["address"] for entry in self.nodes.values()), default=0)
        for node in site.nodes.values():
            if node.id not in self.nodes:
                last += 1
                if last > _LAST_ADDRESS:
                    raise InputError(node.place, "this site has used up its addresses")
                self.nodes[node.id] = {"address": last}
            self.nodes[node.id].setdefault("key", new_key())

    def encoded(self) -> bytes:
        return json.dumps({"format": FORMAT, "network_keys": self.network_keys, "nodes": self.nodes}).encode()


def read_keyring(folder: StateFolder) -> Keyring:
    path = folder.keys_file
    try:
        raw = json.loads(path.read_bytes())
        if raw["format"] != FORMAT:
            raise InputError(path, f"has format {raw['format']!r}, but this torpor reads format {FORMAT}")
        keys = [key for _, key in raw["network_keys"]] + [
            node.get("key", "0" * 32) for node in raw["nodes"].values()
        ]
        if not raw["network_keys"] or any(len(bytes.fromhex(key)) != 16 for key in keys):
            raise ValueError("bad key")
        if any(not 0 < node["address"] <= _LAST_ADDRESS for node in raw["nodes"].values()):
            raise ValueError("bad address")
        return Keyring(raw["network_keys"], raw["nodes"])
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(
            path, "is missing; restore it from a backup, or every node must be flashed again"
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(path, "is damaged; restore it from a backup") from None


@contextmanager
def edit_keyring(folder: StateFolder) -> Iterator[Keyring]:
    """Changes are saved at the end. A new keyring is made only where there is no store that needs the old one."""
    with folder.lock("keys", 10, "the keys are locked by another torpor"):
        fresh = not folder.keys_file.exists() and not folder.store_file.exists()
        keyring = Keyring([[1, new_key()]], {}) if fresh else read_keyring(folder)
        before = None if fresh else keyring.encoded()
        yield keyring
        if keyring.encoded() != before:
            write_private(folder.keys_file, keyring.encoded())


def keyring_for(site: Site, folder: StateFolder) -> Keyring:
    """With every node of the site enrolled."""
    with edit_keyring(folder) as keyring:
        keyring.enrol(site)
    return keyring


def identity_of(site: Site, node: NodeConfig, keyring: Keyring) -> dict[str, Any]:
    """What a node must know before it first hears the host, apart from Wi-Fi and broker logins."""
    identity = {
        "name": node.name,
        "address": keyring.address(node),
        "key": keyring.key(node).hex(),
        "network_keys": keyring.network_keys,
        "channel": site.channel,
        "mains": node.mains,
        "chip": node.board.chip,
        "link": node.link,
        "gateway": node.gateway,
    }
    return identity | ({"uart": node.uart} if node.uart else {})
