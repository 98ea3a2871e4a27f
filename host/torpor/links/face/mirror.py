"""The site's readings, settings and state, kept up to date on retained topics."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from torpor.control.controller import Controller
from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.control.readings import can_lapse, is_withdrawn
from torpor.links.broker import Broker
from torpor.links.face import payloads
from torpor.links.face.discovery import discovery_configs
from torpor.links.face.quantities import has_range, shown_quantities
from torpor.links.topics import OFFLINE, ONLINE, Topics
from torpor.site.model import NodeConfig, Quantity, Site
from torpor.site.overrides import live_keys, values_in_force
from torpor.store.status import Status

_FACT = "kept mqtt topics"
_SETTLING_MS = 900_000


class Mirror(Feature):
    """Made anew for each edit of the site. The store lists the retained topics, so that none is ever left behind."""

    def __init__(self, controller: Controller, broker: Broker, topics: Topics) -> None:
        super().__init__()
        self._controller = controller
        self._broker = broker
        self._topics = topics
        self._shown: dict[NodeState, tuple[NodeConfig, dict[str, object]]] = {}
        self._withdrawn: dict[tuple[NodeState, str], bool] = {}
        self._quantities = {node.id: shown_quantities(controller.site, node) for node in controller.site.nodes.values()}
        self._ranges = {node.id: _ranges_of(controller.site, node) for node in controller.site.nodes.values()}
        configs = discovery_configs(controller.site, topics)
        self._owned = {topics.status, topics.state, *configs}
        for node in controller.nodes.values():
            self._owned.update(self._topics_of(node.config))
        listed: Any = controller.journal.facts.get(_FACT) or controller.store.fact(_FACT, [])
        self._stale = sorted(set(listed) - self._owned)
        self._list_topics()
        # New boards in an old store, as after a restart of an emulation: the broker has the values of the old ones.
        unseen = [node for node in controller.nodes.values() if node.progress.seen is None]
        earlier = set(listed)
        self._settled_at = controller.started_at + _SETTLING_MS * bool(unseen)
        self._unready = {node for node in unseen if topics.node(node.config, "availability") in earlier}
        for topic in self._stale:
            broker.retain_soon(topic, b"")
        for topic, config in configs.items():
            broker.retain_soon(topic, payloads.encoded(config))
        for node in controller.nodes.values():
            for name, shown in self._quantities[node.config.id].items():
                self._show_value(node, name, shown, broker.retain_soon)

    def _topics_of(self, node: NodeConfig) -> list[str]:
        levels = [f"readings/{quantity.name}" for quantity in self._quantities[node.id].values()]
        levels += [f"current/{each.name}" for each in node.quantities.values() if can_lapse(node, each)]
        levels += [f"settings/{key}" for key in live_keys(node)]
        levels += [f"single_target/{name}" for name in self._ranges[node.id]]
        return [self._topics.node(node, level) for level in ("availability", "state", "last_seen", "firmware", *levels)]

    def _list_topics(self) -> None:
        self._controller.journal.facts[_FACT] = sorted(self._owned) + self._stale

    def on_state(self, now: int, node: NodeState, quantity: str) -> None:
        if shown := self._quantities.get(node.config.id, {}).get(quantity):
            self._show_value(node, quantity, shown, partial(self._broker.retain, again=True))

    def _show_value(self, node: NodeState, name: str, shown: Quantity, retain: Callable[[str, bytes], None]) -> None:
        withdrawn = _is_missing(node, name)
        if name in node.latest:
            text = "" if withdrawn else payloads.reading_text(shown.field, node.latest[name][1])
            retain(self._topics.node(node.config, "readings", shown.name), text.encode())
        if can_lapse(node.config, shown):
            first = (node, name) not in self._withdrawn
            self._withdrawn[node, name] = withdrawn
            topic = self._topics.node(node.config, "current", shown.name)
            (self._broker.retain_soon if first else self._broker.retain)(
                topic, (OFFLINE if withdrawn else ONLINE).encode()
            )

    def _review_values(self, node: NodeState) -> None:
        for name, shown in self._quantities[node.config.id].items():
            if (node, name) in self._withdrawn and self._withdrawn[node, name] != _is_missing(node, name):
                self._show_value(node, name, shown, self._broker.retain)

    def on_reading(self, now: int, node: NodeState, quantity: str, wall_ms: int, value: float) -> None:
        if shown := self._quantities.get(node.config.id, {}).get(quantity):
            field = shown.field
            sample = {"time": payloads.timestamp(wall_ms / 1000), "node": node.name, "quantity": quantity}
            content = payloads.encoded(sample | {"value": value, "unit": field.unit})
            self._broker.publish(self._topics.node(node.config, "samples"), content)

    def on_report(self, now: int, node: NodeState) -> None:
        if node not in self._unready:
            self._broker.retain(self._topics.node(node.config, "availability"), ONLINE.encode())
        self._review_values(node)
        self._show_settings(now, node)

    def _show_settings(self, now: int, node: NodeState) -> None:
        """A setting that was changed by command shows only once the node has confirmed it."""
        config = node.config
        in_force = values_in_force(config, self._controller.wall_ms(now), self._controller.site.zone)
        shown = self._shown.get(node)
        if shown and shown[0] is config and shown[1] == in_force:
            return
        unconfirmed = {command.key for command in node.pending if command.expires is None}
        for key in live_keys(config):
            if key not in unconfirmed:
                text = payloads.setting_text(config, key, in_force)
                self._broker.retain_soon(self._topics.node(config, "settings", key), text.encode())
        for name in self._ranges[config.id]:
            if not any(key.startswith(f"{name}.") for key in unconfirmed):
                # Home Assistant offers the two ends of a range only while there is no single target.
                is_range = f"{name}.target_low" in in_force
                text = "None" if is_range else payloads.setting_text(config, f"{name}.target", in_force)
                self._broker.retain_soon(self._topics.node(config, "single_target", name), text.encode())
        if not unconfirmed:
            self._shown[node] = (config, in_force)

    def describe(self, now: int, status: Status) -> None:
        """Observers come last, so the status is complete. It is copied, and nothing is added."""
        problems = defaultdict(list)
        for problem in status["problems"]:
            problems[problem["node"]].append(problem)
        retain, settled = self._broker.retain_soon, now >= self._settled_at
        for entry in status["nodes"]:
            node = self._controller.by_name[entry["name"]]
            state = payloads.node_state(entry, problems[node.name], node.pending, settled)
            retain(self._topics.node(node.config, "state"), state)
            if entry["last_seen"]:
                retain(self._topics.node(node.config, "last_seen"), payloads.timestamp(entry["last_seen"]).encode())
            self._show_settings(now, node)
            if node.in_sync:
                self._unready.discard(node)
            availability = ONLINE if node.online and node not in self._unready else OFFLINE
            retain(self._topics.node(node.config, "availability"), availability.encode())
        retain(self._topics.state, payloads.site_state(status, settled))
        # Behind all of that, so that no entity comes back with what an earlier run left on the broker.
        retain(self._topics.status, ONLINE.encode())
        if self._stale and not any(map(self._broker.owes, self._stale)):
            self._stale = []
            self._list_topics()


def _is_missing(node: NodeState, name: str) -> bool:
    return name not in node.latest or is_withdrawn(node, name)


def _ranges_of(site: Site, node: NodeConfig) -> list[str]:
    thermostats = [device for device in node.devices.values() if device.kind.regulates]
    return [each.name for each in thermostats if any(has_range(each, one) for one in each.kind.controls(site, each))]
