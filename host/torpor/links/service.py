"""MQTT beside a running controller: nodes' frames, the site's face, and the topics of features."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from paho.mqtt.client import topic_matches_sub

from torpor.control.controller import Controller
from torpor.control.feature import Feature
from torpor.errors import InputError
from torpor.links.broker import MAX_PAYLOAD, Broker, Message
from torpor.links.face.commands import BURST, RATE, Allowance, Commands
from torpor.links.face.firmware import Firmware
from torpor.links.face.mirror import Mirror
from torpor.links.face.updater import Updater
from torpor.links.inbox import Inbox
from torpor.links.logins import Login, broker_login
from torpor.links.topics import OFFLINE, ONLINE, Topics
from torpor.site.model import Site
from torpor.site.schema import Place
from torpor.text import printable

if TYPE_CHECKING:
    from torpor.emulate.runner import Runner

_SUBJECT = "MQTT"
_WARNINGS_A_SECOND = 1
_WARNINGS_AT_ONCE = 20
_MAX_WARNED = 1000


class MqttService:
    """Also the hub's link to the nodes that speak MQTT. It outlives a controller, and is idle with no broker."""

    def __init__(self, site: Site, url: str | None, inbox: Inbox, emulated: bool = False) -> None:
        self._url = url
        self._inbox = inbox
        self._emulated = emulated
        self._shown: object = None  # the controller's nodes, which are new each time that it loads a site
        self._controller: Controller | None = None
        self._observers: list[Feature] = []
        self._commands_allowed = Allowance(RATE, BURST)
        self._warnings_allowed = Allowance(_WARNINGS_A_SECOND, _WARNINGS_AT_ONCE)
        self._replays_warned: set[str] = set()
        self._updater = Updater()
        self.topics = Topics.of(site, emulated)
        self.broker = self._connect(self._login_for(site))

    def _login_for(self, site: Site) -> Login | None:
        login = broker_login(site, self._url)
        if login is None and any(node.link == "mqtt" for node in site.nodes.values()):
            place = Place(str(site.path), ("mqtt", "url"))
            raise InputError(place, 'is missing, and a node with link = "mqtt" needs it or --mqtt')
        return login

    def _connect(self, login: Login | None) -> Broker | None:
        if login is None:
            return None
        broker = Broker(login, self.topics.status, self._inbox)
        broker.on_connect, broker.on_message = self._on_connect, self._on_message
        return broker

    def check_login(self) -> None:
        if self.broker:
            self.broker.check_login()

    def attach(self, controller: Controller | None) -> None:
        """None while an emulated host is stopped."""
        if controller is self._controller:
            return
        self._controller, self._shown, self._observers = controller, None, []
        if controller:
            controller.publish = self._publish
        elif self.broker:
            self.broker.retain(self.topics.status, OFFLINE.encode())

    def follow_site(self, site: Site) -> None:
        """After an edit, which is refused by raising InputError."""
        login, topics = self._login_for(site), Topics.of(site, self._emulated)
        if (login, topics.prefix) != (self.broker and self.broker.login, self.topics.prefix):
            self.close()
            self.topics = topics
            self.broker = self._connect(login)
        self.topics = topics
        if self._controller:
            self._show(self._controller)  # at once, since a status may be written before the next turn

    def run(self, now: int) -> None:
        """Call on each turn, before the controller hears of anything."""
        controller, broker = self._controller, self.broker
        if controller:
            if controller.nodes is not self._shown:
                self._show(controller)
            controller.trouble(now, _SUBJECT, broker.trouble if broker else "")
        if broker:
            broker.flush()

    def _show(self, controller: Controller) -> None:
        self._shown = controller.nodes
        for observer in self._observers:
            controller.observers.remove(observer)
            controller.features.remove(observer)
        self._observers = []
        if self.broker is None:
            return
        self.broker.subscribe(self._filters(controller))
        shown = (controller, self.broker, self.topics)
        self._commands = Commands(*shown, self._commands_allowed, self._updater)
        self._observers = [self._commands, Firmware(*shown, self._updater), Mirror(*shown)]
        for observer in self._observers:
            controller.observe(observer)

    def _filters(self, controller: Controller) -> list[str]:
        filters = [self.topics.status, self.topics.commands]
        filters += [self.topics.birth] if self.topics.birth else []
        filters += [] if self._emulated else [self.topics.frames("+", "up")]
        return filters + [each for feature in controller.features for each in feature.topics()]

    def send(self, address: int, frame: bytes) -> None:
        if self.broker:
            self.broker.publish(self.topics.frames(address, "down"), frame)

    def _publish(self, topic: str, payload: bytes) -> None:
        """What an emulated feature says must not reach those who listen to the real one."""
        if self.broker:
            self.broker.publish(f"{self.topics.prefix}/{topic}" if self._emulated else topic, payload)

    def _on_connect(self, now: int) -> None:
        if self._controller and not self._emulated:
            for node in self._controller.nodes.values():
                if node.config.link == "mqtt":
                    self._controller.hub.greet(self, node.address)

    def _on_message(self, now: int, message: Message) -> None:
        controller, topic = self._controller, message.topic
        if controller is None or self.broker is None:
            return
        if topic == self.topics.status:
            # The last will of an earlier connection can come after this one began.
            if message.payload != ONLINE.encode() and not message.replayed:
                self.broker.retain(topic, ONLINE.encode(), again=True)
        elif topic == self.topics.birth:
            if message.payload == ONLINE.encode() and not message.replayed:
                self.broker.repeat_retained()
        elif topic_matches_sub(self.topics.frames("+", "up"), topic):
            if not message.replayed:
                controller.hub.on_frame(now, self, message.payload)
        elif message.payload:  # an empty one only clears what was retained
            try:
                self._deliver(now, controller, message)
            except InputError as error:
                if self._warnings_allowed.take(time.monotonic()):
                    controller.log(now, None, "problem", f"{_SUBJECT}: {error.place[:300]}: {error.cause}")

    def _deliver(self, now: int, controller: Controller, message: Message) -> None:
        topic = message.topic
        is_command = topic_matches_sub(self.topics.commands, topic)
        if message.replayed:  # of unknown age, so no reading or price to act on either
            if is_command and topic not in self._replays_warned and len(self._replays_warned) < _MAX_WARNED:
                self._replays_warned.add(topic)
                raise InputError(topic, "ignored a retained command; clear it, and publish without retain")
        elif len(message.payload) > MAX_PAYLOAD:
            raise InputError(topic, f"a payload has at most {MAX_PAYLOAD} bytes")
        elif is_command:
            self._commands.take(now, time.monotonic(), message)
        else:
            for feature in controller.features:
                if any(topic_matches_sub(each, topic) for each in feature.topics()):
                    feature.on_topic(now, topic, message.payload)

    def close(self) -> None:
        self._updater.close()
        if self.broker:
            self.broker.close()


def _echo_mqtt_line(line: str) -> None:
    """An emulated run keeps its log off the terminal, but what concerns the broker is real."""
    if line.startswith(f"{_SUBJECT}: "):
        print(printable(line), file=sys.stderr)


@contextmanager
def mqtt_for_emulation(site: Site, url: str | None) -> Iterator[Callable[["Runner"], None]]:
    """Gives a function that attaches the broker to a Runner. The site file's own broker is never used unasked."""
    if url is None:
        yield lambda runner: None
        return
    inbox = Inbox()
    with closing(MqttService(site, url, inbox, emulated=True)) as service, closing(inbox):
        service.check_login()

        def attach(runner: "Runner") -> None:
            emulation = runner.emulation

            def on_start(controller: Controller) -> None:
                controller.on_log = _echo_mqtt_line
                service.attach(controller)

            def pump() -> None:
                service.attach(emulation.controller)
                service.run(emulation.now)
                inbox.run(lambda: emulation.now)

            emulation.on_start.append(on_start)
            if emulation.controller:
                on_start(emulation.controller)
            runner.pumps.append(pump)
            pump()

        yield attach
