"""Each node's firmware as Home Assistant's update entity wants it, and its button Install."""

from torpor.control.controller import Controller
from torpor.control.feature import Feature
from torpor.links.broker import Broker
from torpor.links.face.discovery import node_config
from torpor.links.face.node_entities import update_entity
from torpor.links.face.payloads import encoded
from torpor.links.face.updater import Updater
from torpor.links.topics import Topics
from torpor.store.status import NodeEntry, Status


class Firmware(Feature):
    def __init__(self, controller: Controller, broker: Broker, topics: Topics, updater: Updater) -> None:
        super().__init__()
        self._controller = controller
        self._broker = broker
        self._topics = topics
        self._updater = updater
        self._installed: dict[str, str] = {}
        if topics.discovery_prefix:
            updater.check_soon()

    def describe(self, now: int, status: Status) -> None:
        for entry in status["nodes"]:
            if installed := entry.get("firmware"):
                self._show(entry, installed)
        # Last, so that the controller has taken up a request before its node is shown as no longer asked for.
        controller = self._controller
        self._updater.run(controller.site.path, controller.store.folder.path)
        controller.trouble(now, "firmware updates", self._updater.trouble)

    def _show(self, entry: NodeEntry, installed: str) -> None:
        node = self._controller.by_name[entry["name"]].config
        latest, before = self._updater.latest.get(node.name), self._installed.get(node.name)
        if installed != before and self._topics.discovery_prefix:
            self._installed[node.name] = installed
            topic, config = node_config(self._topics, node, update_entity(node, self._topics), _named(installed))
            self._broker.retain_soon(topic, encoded(config))
            if before and installed != latest:
                self._updater.check_soon()  # it was built from newer files
        share = entry.get("updating", 0.0 if self._updater.is_asked_for(node.name) else None)
        state = {
            "installed_version": _named(installed),
            "in_progress": share is not None,
            "update_percentage": None if share is None else round(100 * share),
        } | ({"latest_version": _named(latest)} if latest else {})
        self._broker.retain_soon(self._topics.node(node, "firmware"), encoded(state))


def _named(version: str) -> str:
    """Versions are digests. Home Assistant would rank those that look like numbers, and hide an update to a lower."""
    return f"build {version}"
