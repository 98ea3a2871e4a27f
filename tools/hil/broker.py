"""A Mosquitto on loopback, and a client that records what a site says on a broker."""

import getpass
import socket
import ssl
import subprocess
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from toolchain import find_program
from torpor.links.logins import Login

_PATIENCE_S = 120


@contextmanager
def local_broker(folder: Path) -> Iterator[str]:
    """Gives its URL. Another process may take a free port first, so it tries several."""
    config = folder / "mosquitto.conf"
    for _ in range(5):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        config.write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n")
        command = [find_program("mosquitto") or "mosquitto", "-c", str(config)]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                if _comes_up(process, port):
                    yield f"mqtt://127.0.0.1:{port}"
                    return
            finally:
                process.kill()
    raise RuntimeError(f"Mosquitto does not start with {config}")


def _comes_up(process: "subprocess.Popen[bytes]", port: int) -> bool:
    end = time.monotonic() + _PATIENCE_S
    while process.poll() is None and time.monotonic() < end:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True
        time.sleep(0.02)
    return False


class Listener:
    def __init__(self, login: Login, filters: list[str]) -> None:
        self._heard: dict[str, list[bytes]] = defaultdict(list)
        self._filters = filters
        subscribed = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if login.user:
            client.username_pw_set(login.user, login.password or None)
        if login.url.tls:
            client.tls_set_context(ssl.create_default_context(cadata=login.ca or None))
        client.on_connect = self._on_connect
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._on_message
        client.connect(login.url.host, login.url.port)
        client.loop_start()
        if not subscribed.wait(_PATIENCE_S):
            self.close()
            raise TimeoutError(f"the broker at {login.url.host} takes no subscription; check the login")

    def _on_connect(self, client: Client, *_: object) -> None:
        client.subscribe([(each, 0) for each in self._filters])

    def _on_message(self, client: Client, userdata: object, message: MQTTMessage) -> None:
        if not message.retain:  # an earlier run's
            self._heard[message.topic].append(bytes(message.payload))

    def topics(self) -> list[str]:
        return list(self._heard)

    def on(self, topic: str) -> list[str]:
        return [payload.decode() for payload in self._heard.get(topic, [])[:]]

    def publish(self, topic: str, payload: str) -> None:
        self._client.publish(topic, payload)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
