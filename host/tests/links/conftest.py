"""A broker, a client that watches it, a terminal that plays a gateway, and ways to run a site beside them."""

import getpass
import json
import os
import pty
import select
import socket
import subprocess
import threading
import time
import tty
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from unittest.mock import patch

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from torpor.emulate.emulation import Emulation
from torpor.emulate.runner import Runner
from torpor.links import ports
from torpor.links.runner import real_runner
from torpor.links.service import mqtt_for_emulation
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor.store.keys import keyring_for
from torpor_wire import frames, stream

PATIENCE_S = 60


def _until(condition, meanwhile=lambda: None):
    end = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < end, "it never came about"
        meanwhile()
        time.sleep(0.02)
    return outcome


@pytest.fixture
def until():
    return _until


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(autouse=True)
def usb(monkeypatch):
    """The USB devices that the product sees, by port. No test touches a real one, or a real password."""
    present = {}
    monkeypatch.setattr(ports, "usb_ports", lambda: dict(present))
    monkeypatch.delenv("TORPOR_MQTT_PASSWORD", raising=False)
    monkeypatch.delenv("TORPOR_WIFI_PASSWORD", raising=False)
    return present


class Mosquitto:
    def __init__(self, program, folder):
        self._program, self._folder = program, folder
        self._process = None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, *lines):
        """Empty each time."""
        config = self._folder / "mosquitto.conf"
        basics = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        config.write_text("\n".join([*basics, *(lines or ["allow_anonymous true"]), ""]))
        self._process = subprocess.Popen([self._program, "-c", config], stderr=subprocess.DEVNULL)
        _until(self._listens)

    def _listens(self):
        assert self._process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def send_signal(self, number):
        self._process.send_signal(number)

    def login(self, user, password):
        """The line of configuration that asks for it."""
        home = Path(self._program).parents[1]
        file = self._folder / "passwords"
        subprocess.run([home / "bin" / "mosquitto_passwd", "-b", "-c", file, user, password], check=True)
        return f"password_file {file}"


@pytest.fixture
def stopped_broker(mosquitto, tmp_path):
    broker = Mosquitto(mosquitto, tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def broker(stopped_broker):
    stopped_broker.start()
    return stopped_broker


class Watcher:
    """Subscribed to everything."""

    def __init__(self, port, user=None, password=None):
        self.messages, self.last, self.replayed = [], {}, set()
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.username_pw_set(user, password)
        self._client.on_message = self._on_message
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", port)
        self._client.subscribe("#")
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S)
        self.catch_up()

    def _on_message(self, client, userdata, message):
        text = message.payload.decode(errors="replace")
        self.messages.append((message.topic, text))
        self.last[message.topic] = text
        if message.retain:
            self.replayed.add(message.topic)

    def catch_up(self):
        mark = os.urandom(8).hex()
        self.publish("mark", mark)
        _until(lambda: ("mark", mark) in self.messages)

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, retain=retain)

    def on(self, topic):
        return [text for each, text in self.messages if each == topic]

    def json_on(self, topic):
        return [json.loads(text) for text in self.on(topic)]

    def configs(self):
        found = dict(self.last)
        return {topic: json.loads(text) for topic, text in found.items() if topic.endswith("/config") and text}

    def close(self):
        self._client.disconnect()


@pytest.fixture
def watch(stopped_broker, stack):
    """A new client, which first gets what is retained."""
    return lambda *login: stack.enter_context(closing(Watcher(stopped_broker.port, *login)))


class Shown:
    """An emulated site on the broker, whose time passes only while a test waits."""

    def __init__(self, folder, url, stack):
        self.file = folder / "site.toml"
        site = load_site(folder)
        attach = stack.enter_context(mqtt_for_emulation(site, url))
        self.emulation = stack.enter_context(closing(Emulation(site, StateFolder.of(site, emulated=True))))
        self.log = []
        self._runner = Runner(self.emulation, None)
        stack.enter_context(patch("torpor.links.service._echo_mqtt_line", self.log.append))
        attach(self._runner)

    def run(self, seconds):
        self._runner.run(self.emulation.world.now / 1000 + seconds)

    def until(self, condition, step_s=0.2):
        return _until(condition, lambda: self.run(step_s))


@pytest.fixture
def show(write_site, broker, stack):
    return lambda text: Shown(write_site(text), broker.url, stack)


class RealRun:
    """The real-time runner, on a thread of its own."""

    def __init__(self, folder, given):
        self.log = []
        self._runner = None
        self._thread = threading.Thread(target=self._run, args=(load_site(folder), given))
        self._thread.start()
        _until(lambda: self._runner or not self._thread.is_alive())
        self.controller = self._runner.controller

    def _run(self, site, given):
        with real_runner(site, StateFolder.of(site, False), given, None, self.log.append) as self._runner:
            self._runner.run()

    def logged(self, words):
        return [line for line in self.log if words in line]

    def close(self):
        self._runner.stop.set()
        self._thread.join()


@pytest.fixture
def run_real(stack):
    return lambda folder, *given: stack.enter_context(closing(RealRun(folder, list(given))))


class Gateway:
    """The board's end of a line, polling as one node of a site."""

    def __init__(self, folder, name, descriptor):
        site = load_site(folder)
        keyring = keyring_for(site, StateFolder.of(site, False))
        self._keys = {number: bytes.fromhex(key) for number, key in keyring.network_keys}
        self._address = keyring.address(site.nodes[name])
        self._polls = 0
        if descriptor is None:
            self.plug_in()
        else:
            self._line, self._decoder = descriptor, stream.Decoder()

    def plug_in(self):
        self._line, self._far_end = pty.openpty()
        tty.setraw(self._far_end)
        self.port, self._decoder = os.ttyname(self._far_end), stream.Decoder()

    def unplug(self):
        os.close(self._line)
        os.close(self._far_end)

    def next_poll(self):
        self._polls += 1
        poll = frames.Poll(self._polls.to_bytes(8, "big"), frames.LISTENS, bytes(3), 60, 0, 0, 0, [])
        frame = frames.Frame(frames.POLL, 1, self._address, frames.HOST, frames.pack_poll(poll))
        return stream.encode(frames.pack_frame(self._keys, frame))

    def write(self, data):
        while data:
            data = data[os.write(self._line, data) :]

    def hears(self, kind):
        while select.select([self._line], [], [], PATIENCE_S)[0]:
            for data in self._decoder.feed(os.read(self._line, 1)):
                if (frame := frames.unpack_frame(self._keys, data)).kind == kind:
                    return frame
        pytest.fail("the host said nothing")

    def is_answered(self):
        self.write(self.next_poll())
        return frames.unpack_reply(self.hears(frames.REPLY).body).stamp == self._polls.to_bytes(8, "big")


@pytest.fixture
def gateway():
    return lambda folder, name, descriptor=None: Gateway(folder, name, descriptor)
