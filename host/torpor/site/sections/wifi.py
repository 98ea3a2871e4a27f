"""[wifi]: the network that nodes with link = "mqtt" join."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torpor.errors import InputError
from torpor.site.model import Site
from torpor.site.schema import Key, Place, fold_keys, read_keys, text

PASSWORD_VARIABLE = "TORPOR_WIFI_PASSWORD"
_MAX_SSID_BYTES = 32
_KEYS = {"ssid": Key(text()), "password_file": Key(text(4096), None)}


@dataclass(frozen=True)
class Wifi:
    ssid: str
    password_file: Path | None


def parse(raw: Any, place: Place, site: Site) -> Wifi:
    if "password" in fold_keys(raw, place):
        raise InputError(place / "password", f"stays out of this file; set {PASSWORD_VARIABLE} or password_file")
    values = read_keys(raw, _KEYS, place)
    if not 1 <= len(values["ssid"].encode()) <= _MAX_SSID_BYTES:
        raise InputError(place / "ssid", f"must have 1 to {_MAX_SSID_BYTES} bytes")
    return Wifi(values["ssid"], site.folder / values["password_file"] if values["password_file"] else None)
