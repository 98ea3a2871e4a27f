"""Commands that arrive on MQTT, and what becomes of them."""

from torpor.control.controller import Controller
from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.errors import InputError
from torpor.links.broker import Broker, Message
from torpor.links.face.node_entities import INSTALL, INSTALL_KEY
from torpor.links.face.payloads import encoded
from torpor.links.face.updater import Updater
from torpor.links.topics import Topics, slug
from torpor.store.commands import Command
from torpor.store.status import Status

RATE = 20  # commands a second for the whole site, since each is written to disk
BURST = 200
_ORIGIN = "mqtt"
_ECHOED = 100  # characters of a refused key or value


class Allowance:
    """A token bucket."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second = per_second
        self._burst = burst
        self._left = float(burst)
        self._at = 0.0

    def take(self, seconds: float) -> bool:
        self._left = min(self._burst, self._left + max(0, seconds - self._at) * self._per_second)
        self._at = seconds
        allowed = self._left >= 1
        self._left -= allowed
        return allowed


class Commands(Feature):
    def __init__(
        self, controller: Controller, broker: Broker, topics: Topics, allowance: Allowance, updater: Updater
    ) -> None:
        super().__init__()
        self._updater = updater
        self._controller = controller
        self._broker = broker
        self._topics = topics
        self._allowance = allowance
        self._nodes = {slug(node.config.id): node for node in controller.nodes.values()}
        self._open = {node: _from_mqtt(node.pending) for node in controller.nodes.values()}

    def take(self, now: int, real_seconds: float, message: Message) -> None:
        """The rate goes by real time, also in an emulation. Raises InputError for a command that is refused."""
        *_, node_slug, _, key = message.topic.split("/")
        node = self._nodes.get(node_slug)
        if node is None:
            raise InputError(message.topic, "no node has this id")
        try:
            if not self._allowance.take(real_seconds):
                raise InputError(self._topics.commands, f"more than {RATE} commands a second")
            value = _text_of(message)
            if key == INSTALL_KEY:
                self._install(node, value)
                return
            accepted = self._controller.orders.submit(now, node, {key: value}, _ORIGIN)
        except InputError as error:
            echo = {"key": key[:_ECHOED], "value": message.payload[:_ECHOED].decode(errors="replace")}
            self._answer(node, echo | {"status": "refused", "cause": error.cause})
            raise
        self._open[node] += accepted
        for command in accepted:
            self._tell(node, command)

    def _install(self, node: NodeState, word: str) -> None:
        if word != INSTALL:
            raise InputError(f"{node.name}.{INSTALL_KEY}", f"takes only the word {INSTALL}")
        self._updater.install(node.name)

    def on_report(self, now: int, node: NodeState) -> None:
        if self._open.get(node):
            for command in self._open[node]:
                if command.status != "pending":
                    self._tell(node, command)
            self._open[node] = _from_mqtt(node.pending)

    def describe(self, now: int, status: Status) -> None:
        """Those of a silent node expire without a report."""
        for node in self._open:
            self.on_report(now, node)

    def _tell(self, node: NodeState, command: Command) -> None:
        self._answer(node, {key: getattr(command, key) for key in ("id", "key", "value", "status")})

    def _answer(self, node: NodeState, result: dict[str, str]) -> None:
        self._broker.publish(self._topics.node(node.config, "results"), encoded(result))


def _from_mqtt(commands: list[Command]) -> list[Command]:
    return [command for command in commands if command.origin == _ORIGIN]


def _text_of(message: Message) -> str:
    try:
        return message.payload.decode("utf-8-sig").strip()
    except UnicodeError:
        raise InputError(message.topic, "the payload is not UTF-8 text") from None
