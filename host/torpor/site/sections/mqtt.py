"""[mqtt]: the site's broker and topics."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from torpor.errors import InputError
from torpor.site.model import Site
from torpor.site.schema import Key, Place, boolean, fold_keys, read_keys, text

PASSWORD_VARIABLE = "TORPOR_MQTT_PASSWORD"
_NO_PASSWORD = f"set {PASSWORD_VARIABLE} or password_file"
_URL_FORM = "must have the form mqtt://HOST or mqtts://USER@HOST:PORT"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class BrokerUrl:
    host: str
    port: int
    tls: bool
    user: str

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


@dataclass(frozen=True)
class Mqtt:
    url: BrokerUrl | None = None
    username: str = ""
    password_file: Path | None = None
    ca_file: Path | None = None
    prefix: str | None = None
    discovery: bool = True
    discovery_prefix: str = "homeassistant"


def parse_url(value: Any) -> BrokerUrl:
    """Its errors never repeat the URL, which might hold a password."""
    given = text(1000)(value).strip()
    if re.match(r"(\w+://)?[^:/]*:(?!//).*@", given):
        raise ValueError(f"must not hold a password; {_NO_PASSWORD}")
    try:
        url = urlsplit(given if "://" in given else f"mqtt://{given}")
        port = _PORTS[url.scheme] if url.port is None else url.port
        host = (url.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        raise ValueError(_URL_FORM) from None
    extra = url.path.strip("/") or url.query or url.fragment
    if url.scheme not in _PORTS or not re.fullmatch(r"[\w.:%-]+", host) or not port or extra:
        raise ValueError(_URL_FORM)
    return BrokerUrl(host, port, url.scheme == "mqtts", unquote(url.username or ""))


def _topic(value: Any) -> str:
    topic = text(100)(value).strip().rstrip("/")
    if not topic.isprintable() or not re.fullmatch(r"[^$+#][^+#]*", topic):
        raise ValueError("must be a topic without + or # that does not start with $")
    return topic


_KEYS = {
    "url": Key(parse_url, None),
    "username": Key(text(), ""),
    "password_file": Key(text(4096), None),
    "ca_file": Key(text(4096), None),
    "prefix": Key(_topic, None),
    "discovery": Key(boolean, Mqtt.discovery),
    "discovery_prefix": Key(_topic, Mqtt.discovery_prefix),
}


def parse(raw: Any, place: Place, site: Site) -> Mqtt:
    if "password" in fold_keys(raw, place):
        raise InputError(place / "password", f"stays out of this file; {_NO_PASSWORD}")
    values = read_keys(raw, _KEYS, place)
    for key in ("password_file", "ca_file"):
        values[key] = site.folder / values[key] if values[key] else None
    section = Mqtt(**values)
    if section.ca_file and section.url and not section.url.tls:
        raise InputError(place / "ca_file", "has no use without TLS; start the url with mqtts://")
    if section.prefix == section.discovery_prefix:
        raise InputError(place / "prefix", "must differ from discovery_prefix")
    return section
