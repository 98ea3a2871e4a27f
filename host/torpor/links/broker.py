"""One connection to an MQTT broker, kept up by paho's thread and used from the controller's."""

import os
import socket
import ssl
import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from torpor.errors import InputError
from torpor.links.inbox import Inbox
from torpor.links.logins import Login
from torpor.links.topics import OFFLINE
from torpor.site.sections.mqtt import PASSWORD_VARIABLE

MAX_PAYLOAD = 65_536
MAX_UNSENT = 10_000
_KEEPALIVE_S = 30
_LONGEST_RETRY_S = 4
_FIRST_ANSWER_S = 3
_FAREWELL_S = 1
# Retained messages that come in bulk are paced, since brokers drop what a subscriber cannot take at once.
_BATCH = 400
_BATCH_S = 0.09


class Message(NamedTuple):
    topic: str
    payload: bytes  # cut one byte past MAX_PAYLOAD
    replayed: bool  # retained by the broker from some earlier time


class Broker:
    """Everything goes at QoS 0 in a clean session, so nothing piles up while the broker is away or comes late.

    What is retained is kept here too, and sent again after each connection. The hooks come through the inbox.
    """

    def __init__(self, login: Login, status_topic: str, inbox: Inbox) -> None:
        self.login = login
        self.connected = False
        self.trouble = ""
        self.on_connect: Callable[[int], None] = lambda now: None
        self.on_message: Callable[[int, Message], None] = lambda now, message: None
        self._status_topic = status_topic
        self._inbox = inbox
        self._filters: set[str] = set()
        self._retained: dict[str, bytes] = {}
        self._owed: dict[str, None] = {}  # retained topics that the broker has yet to get, in order
        self._unsent = 0
        self._flush_at = 0.0
        self._attempt_failed = self._closing = False
        self._refusal = ""
        self._answered, self._hung_up = threading.Event(), threading.Event()
        self._client = self._make_client()
        self._client.connect_async(login.url.host, login.url.port, _KEEPALIVE_S)
        self._client.loop_start()

    def _make_client(self) -> Client:
        # An id of its own, so that no controller can push another off the broker.
        client = Client(CallbackAPIVersion.VERSION2, f"torpor{os.urandom(8).hex()}")
        client.suppress_exceptions = True  # or one in a callback would end paho's thread
        if self.login.user:
            client.username_pw_set(self.login.user, self.login.password or None)
        if self.login.url.tls:
            client.tls_set_context(ssl.create_default_context(cadata=self.login.ca or None))
        client.will_set(self._status_topic, OFFLINE, qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_socket_open = self._on_socket_open
        client.on_connect = self._on_connack
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_suback
        client.on_message = self._on_publication
        return client

    def check_login(self) -> None:
        """Raises InputError if the first attempt is refused. A broker that is only away may yet come."""
        self._answered.wait(_FIRST_ANSWER_S)
        if self._refusal:
            raise InputError(self.login.url, self._refusal)

    def subscribe(self, filters: Collection[str]) -> None:
        """To exactly these."""
        old, self._filters = self._filters, set(filters)
        if self.connected and (unwanted := old - self._filters):
            self._client.unsubscribe(sorted(unwanted))
        if self.connected and (new := self._filters - old):
            self._client.subscribe([(each, 0) for each in sorted(new)])

    def publish(self, topic: str, payload: bytes) -> None:
        """Not retained, and lost if the broker is away or far behind."""
        self._send(topic, payload, retain=False)

    def retain(self, topic: str, payload: bytes, again: bool = False) -> None:
        """Sent if it differs from the last, or `again`. An empty payload clears the topic."""
        if again or self._retained.get(topic) != payload:
            self._retained[topic] = payload
            self._owed[topic] = None
            self._send_owed(topic)

    def retain_soon(self, topic: str, payload: bytes) -> None:
        """As `retain`, but in its turn, for what comes in bulk."""
        if self._retained.get(topic) != payload:
            self._retained[topic], self._owed[topic] = payload, None

    def repeat_retained(self) -> None:
        self._owed |= dict.fromkeys(self._retained)

    def owes(self, topic: str) -> bool:
        return topic in self._owed

    def flush(self) -> None:
        """Call some ten times a second."""
        if self.connected and time.monotonic() >= self._flush_at and not self._client.want_write():
            batch = list(islice(self._owed, _BATCH))
            self._flush_at = time.monotonic() + _BATCH_S * len(batch) / _BATCH
            for topic in batch:
                self._send_owed(topic)

    def _send_owed(self, topic: str) -> None:
        if self._send(topic, self._retained[topic], retain=True):
            del self._owed[topic]

    def _send(self, topic: str, payload: bytes, retain: bool) -> bool:
        # paho's own limit leaves QoS 0 out.
        self._unsent = self._unsent + 1 if self._client.want_write() else 0
        if not self.connected or self._unsent > MAX_UNSENT:
            return False
        return not self._client.publish(topic, payload, retain=retain).rc

    def close(self) -> None:
        """Waits for no broker for long; one that misses the farewell sends the last will instead."""
        end = time.monotonic() + _FAREWELL_S
        while self._owed and self.connected and self._client.is_connected() and time.monotonic() < end:
            self.flush()
            time.sleep(0.005)
        self._closing, self.connected = True, False
        was_up = self._client.is_connected()
        if was_up:
            self._client.publish(self._status_topic, OFFLINE, retain=True)
        self._hung_up.clear()
        self._client.disconnect()
        if was_up:
            self._hung_up.wait(_FAREWELL_S)

    def _came_up(self, now: int) -> None:
        self.connected, self.trouble = True, ""
        filters, self._filters = self._filters, set()
        self.subscribe(filters)
        self.repeat_retained()
        self.on_connect(now)

    def _went_down(self, cause: str, lasting: bool, now: int) -> None:
        self.connected = False
        if lasting or not self.trouble:
            self.trouble = f"{self.login.url} {cause}"

    def _was_denied(self, now: int) -> None:
        self.trouble = f"{self.login.url} refused a subscription; check this user's access rights"

    # The rest runs on paho's thread.

    def _post(self, task: Callable[[int], None]) -> None:
        self._inbox.post(lambda now: None if self._closing else task(now))

    def _fail(self, cause: str, lasting: bool = False) -> None:
        if lasting:
            self._refusal = cause
        self._attempt_failed = True
        self._answered.set()
        self._post(partial(self._went_down, cause, lasting))

    def _on_socket_open(self, client: Client, userdata: Any, connection: Any) -> None:
        self._attempt_failed = False
        with suppress(OSError):  # a node keeps its radio on until the reply comes
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_connack(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, _: Any) -> None:
        if self._closing:
            client.disconnect()
        elif not reason.is_failure:
            self._post(self._came_up)
            self._answered.set()
        elif reason == "Server unavailable":
            self._fail("is not ready; trying again")
        else:
            user = "check the username" if self.login.user else "put USER@ before the host"
            fix = f"{user}, and give its password in {PASSWORD_VARIABLE} or password_file"
            self._fail(f"refused the login ({reason}); {fix}", lasting=True)

    def _on_connect_fail(self, client: Client, userdata: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error, and does not pass it
        if isinstance(error, ssl.SSLCertVerificationError):
            fix = "check the host's name, and name the broker's authority in ca_file"
            self._fail(f"has a certificate that is not trusted ({error.verify_message}); {fix}", lasting=True)
        else:
            reason = getattr(error, "strerror", None) or error
            self._fail(f"cannot be reached ({reason}); check the URL and the broker; trying again")

    def _on_disconnect(self, client: Client, *_: Any) -> None:
        self._hung_up.set()
        if not self._answered.is_set():
            self._fail("hung up; check whether it wants mqtts://; trying again")
        elif not self._attempt_failed:
            self._fail("was lost; trying again")

    def _on_suback(self, client: Client, userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._post(self._was_denied)

    def _on_publication(self, client: Client, userdata: Any, received: MQTTMessage) -> None:
        message = Message(received.topic, bytes(received.payload[: MAX_PAYLOAD + 1]), received.retain)
        self._post(lambda now: self.on_message(now, message))
