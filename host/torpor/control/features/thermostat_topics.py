"""Runs the firmware's thermostat logic on the host for sensors and switches that are MQTT topics."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from torpor.control.climate.hosted import Hosted, HostedThermostat, HostedTimer, wiring_of
from torpor.control.climate.payloads import number_in
from torpor.control.climate.watch import Watched
from torpor.control.features import Feature
from torpor.control.features.thermostats import thermostats_feature
from torpor.control.nodes import NodeState
from torpor.devices.thermostat import is_hosted, quantity_of, thermostats_of, topic_of
from torpor_node.apps.timer import COLDEST, HOTTEST

if TYPE_CHECKING:
    from torpor.control.controller import Controller

_REVIEW_MS = 60_000


class ThermostatTopics(Feature):
    def __init__(self, controller: "Controller", topics: list[str], running: dict[str, HostedThermostat]) -> None:
        super().__init__()
        self.running = running  # by wiring; at first those from before an edit
        self.due = self._review_at = 0
        self._controller = controller
        self._topics = topics
        self._parts: list[Hosted] = []
        # By topic, or by node and quantity: who reads it, and under which name.
        self._readers: dict[object, list[tuple[Hosted, str]]] = defaultdict(list)

    def _build(self, now: int) -> None:
        controller = self._controller
        every = thermostats_feature(controller).watch.all
        for wiring in self.running.keys() - map(wiring_of, every):
            self.running.pop(wiring).close(now)
        for watched in every:
            whole = self._host(now, watched) if is_hosted(watched.device) else None
            self._parts += [whole] if whole else []
            for sensor in watched.sensors:
                if topic := topic_of(sensor.reference):
                    part = whole or HostedTimer(controller, now, watched, sensor)
                    self._parts += [] if whole else [part]
                    self._readers[topic].append((part, sensor.reference))
                elif whole and sensor.node and sensor.device:
                    quantity = quantity_of(sensor.node, sensor.device.name, "temperature")
                    self._readers[sensor.node.name, quantity].append((whole, sensor.reference))

    def _host(self, now: int, watched: Watched) -> HostedThermostat:
        wiring = wiring_of(watched)
        if wiring not in self.running:
            self.running[wiring] = HostedThermostat(self._controller, now, watched)
        self.running[wiring].run_on_as(watched)
        return self.running[wiring]

    def run(self, now: int) -> None:
        if not self._parts:
            self._build(now)
        if now >= self._review_at:
            self._review_at = now + _REVIEW_MS
            for part in self._parts:
                part.configure(now, thermostats_feature(self._controller).settings_of(part.watched))
                part.soft.run(now)
                part.repeat()
        for part in self._parts:
            part.soft.run(now)
        self.due = min([self._review_at, *(part.soft.due for part in self._parts)])

    def set_price(self, now: int, thousandths: int, lapses_at: int) -> None:
        for part in self._parts:
            part.soft.set_price(now, thousandths, lapses_at)
        self.due = now

    def _sample(self, now: int, source: object, age_ms: int, temperature: float) -> None:
        for part, reference in self._readers.get(source, ()):
            part.sample(now, now - age_ms, reference, temperature)
            self.due = now

    def topics(self) -> list[str]:
        return self._topics

    def on_topic(self, now: int, topic: str, payload: bytes) -> None:
        if (temperature := number_in(topic, payload, "temperature", COLDEST, HOTTEST)) is not None:
            self._sample(now, topic, 0, temperature)

    def on_reading(self, now: int, node: NodeState, quantity: str, wall_ms: int, value: float) -> None:
        self._sample(now, (node.name, quantity), max(0, self._controller.wall_ms(now) - wall_ms), value)

    def shape(self, node: NodeState, route: dict[str, Any], setup: dict[str, Any], settings: dict[str, Any]) -> None:
        for _, device in thermostats_of([node.config]):
            self.due = self._review_at = 0
            if is_hosted(device):
                setup["devices"] = [spec for spec in setup["devices"] if spec["name"] != device.name]
                del settings["devices"][device.name]

    def page_records(self, now: int, node: NodeState) -> list[bytes]:
        return [record for part in self._parts if part.watched.node is node for record in part.page_records(now)]

    def close(self, now: int) -> None:
        for thermostat in self.running.values():
            thermostat.close(now)

    def before_edit(self, now: int) -> None:
        """Closing would cut a run short of its minimum, so the next of these features takes the thermostats over."""


def create(controller: "Controller") -> ThermostatTopics | None:
    devices = [device for _, device in thermostats_of(controller.site.nodes.values())]
    topics = {topic for device in devices for topic in map(topic_of, device["sensors"]) if topic}
    running = next((former.running for former in controller.features if isinstance(former, ThermostatTopics)), {})
    wanted = topics or running or any(map(is_hosted, devices))
    return ThermostatTopics(controller, sorted(topics), running) if wanted else None
