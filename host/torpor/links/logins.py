"""Logins for the broker and for Wi-Fi. Passwords come from the environment or a file, and reach no message."""

import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from torpor.errors import InputError
from torpor.files.tables import read_text
from torpor.links.topics import Topics
from torpor.site.model import Site
from torpor.site.schema import Place
from torpor.site.sections import mqtt, wifi

NODE_PASSWORD_VARIABLE = "TORPOR_NODE_MQTT_PASSWORD"
_MAX_PASSWORD_BYTES = 4096
_MAX_CA_BYTES = 1_000_000
_MAX_NODE_CA_BYTES = 8000


@dataclass(frozen=True)
class Login:
    url: mqtt.BrokerUrl
    user: str
    password: str = field(repr=False)
    ca: str = field(repr=False)  # PEM; empty for the system's authorities


def broker_login(site: Site, given_url: str | None = None) -> Login | None:
    """For the broker of `--mqtt`, or else of the site file. The file's login is sent to no other host."""
    section: mqtt.Mqtt = site.sections.get("mqtt", mqtt.Mqtt())
    url = section.url if given_url is None else _parse(given_url)
    if url is None:
        return None
    if section.url and section.url.host != url.host:
        section = mqtt.Mqtt()
    user = url.user or section.username or (section.url.user if section.url else "")
    if section.password_file and not user:
        raise InputError(Place(str(site.path), ("mqtt", "username")), "is missing, and a password needs one")
    password = _password(mqtt.PASSWORD_VARIABLE, section.password_file) if user else ""
    return Login(url, user, password, _authorities(section.ca_file) if url.tls and section.ca_file else "")


def _parse(given_url: str) -> mqtt.BrokerUrl:
    try:
        return mqtt.parse_url(given_url)
    except ValueError as error:
        raise InputError("--mqtt", str(error)) from None


def _own_login(site: Site, given_url: str) -> Login:
    """A board can be stolen, so this has nothing of the controller's login."""
    url, ca_file = _parse(given_url), site.sections.get("mqtt", mqtt.Mqtt()).ca_file
    password = _password(NODE_PASSWORD_VARIABLE, None) if url.user else ""
    if url.user and not password:
        raise InputError(NODE_PASSWORD_VARIABLE, f"is not set; it must hold the password of {url.user}")
    return Login(url, url.user, password, _authorities(ca_file) if url.tls and ca_file else "")


def node_logins(site: Site, given_url: str | None = None) -> dict[str, Any]:
    """What a node with link = "mqtt" has in its identity. Empty if the site has no such node."""
    if not any(node.link == "mqtt" for node in site.nodes.values()):
        return {}
    file, why = Place(str(site.path)), 'is missing, and a node with link = "mqtt" needs it'
    network: wifi.Wifi | None = site.sections.get("wifi")
    login = broker_login(site) if given_url is None else _own_login(site, given_url)
    if network is None:
        raise InputError(file / "wifi" / "ssid", why)
    if login is None:
        raise InputError(file / "mqtt" / "url", why)
    if login.url.host == "localhost" or ":" in login.url.host:
        raise InputError(
            "--mqtt" if given_url else file / "mqtt" / "url",
            "a board cannot reach this host; flash with --mqtt and the broker's IPv4 address or name on the network",
        )
    if login.url.tls and not 0 < len(login.ca) <= _MAX_NODE_CA_BYTES:
        raise InputError(
            file / "mqtt" / "ca_file",
            f"a board needs the certificate of the broker's authority, in at most {_MAX_NODE_CA_BYTES} bytes",
        )
    return {
        "wifi": {"ssid": network.ssid, "password": _password(wifi.PASSWORD_VARIABLE, network.password_file)},
        "mqtt": {
            "host": login.url.host,
            "port": login.url.port,
            "user": login.user,
            "password": login.password,
            "tls": login.url.tls,
            "ca": login.ca,
            "prefix": Topics.of(site).prefix,
        },
    }


def _password(variable: str, file: Path | None) -> str:
    password = os.environ.get(variable, "")
    if not password and file:
        lines = [line for line in re.split("[\r\n]", read_text(file, max_bytes=_MAX_PASSWORD_BYTES)) if line.strip()]
        if len(lines) != 1:
            raise InputError(file, "must hold the password, on one line")
        password = lines[0]
    try:
        if len(password.encode()) <= _MAX_PASSWORD_BYTES:
            return password
    except UnicodeError:
        pass
    raise InputError(variable, f"must be UTF-8 text of at most {_MAX_PASSWORD_BYTES} bytes")


def _authorities(file: Path) -> str:
    """Written anew, so that a private key or a comment in the file goes to no board."""
    text = read_text(file, max_bytes=_MAX_CA_BYTES)
    try:
        blocks = [block.partition(ssl.PEM_FOOTER)[0] for block in text.split(ssl.PEM_HEADER)[1:]]
        pem = "".join(f"{ssl.PEM_HEADER}\n" + "\n".join(b.split()) + f"\n{ssl.PEM_FOOTER}\n" for b in blocks)
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=pem)
    except (ssl.SSLError, ValueError, TypeError):
        raise InputError(file, "must hold certificates in PEM form") from None
    return pem
