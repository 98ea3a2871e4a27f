"""What the host has to say to a node, packed into sealed pages."""

from collections import Counter
from typing import TYPE_CHECKING

from torpor.control.nodes import NodeState
from torpor_node.task import NEVER
from torpor_wire import messages, parcels
from torpor_wire.layout import count_fitting
from torpor_wire.messages import PAGE_ROOM, pack_record

if TYPE_CHECKING:
    from torpor.control.controller import Controller

MAX_PAGES = 10
CHUNK_BYTES = PAGE_ROOM - 15
_CROWD = 120
_PATIENCE = 30  # reports without progress, after which a node is no longer asked to poll early
_AHEAD_OF_WAKE_MS = 6000
_HELD_CHECK_MS = 2000


def chunk_records(section: int, version: int, content: bytes, node: NodeState) -> list[bytes]:
    """The next chunks, from where the node says that it has got to."""
    known, start = node.have.get(section, (version, 0))
    offsets = range(start if known == version else 0, len(content), CHUNK_BYTES)[:MAX_PAGES]
    return [
        pack_record(messages.CHUNK, (section, version, len(content), offset), content[offset : offset + CHUNK_BYTES])
        for offset in offsets
    ]


class Pager:
    """Decides when each node's pages leave. Each batch holds the whole difference, so it replaces the one before.

    A gateway cannot hold a page for each of hundreds of children. In such a crowd, a page leaves the host only just
    before its node's next wake.
    """

    def __init__(self, controller: "Controller") -> None:
        self.due = NEVER
        self._controller = controller
        self._waiting: dict[int, NodeState] = {}
        self._held: dict[int, int] = {}  # address: when its page should leave
        self._crowded: set[int] = set()  # gateways

    def add(self, node: NodeState) -> None:
        self._waiting[node.address] = node
        self._held.pop(node.address, None)

    def find_crowds(self) -> None:
        """Nodes that have not been heard yet are taken to spread evenly over the gateways."""
        nodes = self._controller.nodes.values()
        behind = Counter(node.last_path[-1] if node.last_path else None for node in nodes)
        gateways = [node.address for node in nodes if node.config.gateway]
        self._crowded = {gateway for gateway in gateways if behind[gateway] + behind[None] / len(gateways) > _CROWD}

    def run(self, now: int) -> None:
        nodes = self._controller.nodes
        for address in [address for address, at in self._held.items() if at <= now]:
            del self._held[address]
            if address in nodes:
                self._controller.page(now, nodes[address])
        self.due = now + _HELD_CHECK_MS if self._held else NEVER

    def send(self, now: int) -> None:
        """Call only right after a commit."""
        controller = self._controller
        waiting, self._waiting = self._waiting, {}
        for node in waiting.values():
            # A router that was taken out of the site may still carry the page that moves its children away.
            path = controller.path_of(node) or list(node.last_path)
            if not (path and node.echo and node.address in controller.nodes):
                continue
            polls_early = node.config.mains or messages.FIRMWARE in node.have
            in_crowd = path[-1] in self._crowded and len(path) == 2 and not polls_early
            leaves_at = node.reported_at + round(970 * node.gap_s) - _AHEAD_OF_WAKE_MS
            if not in_crowd or leaves_at <= now:
                self._put(now, node, path, *self._batch(now, node, path, in_crowd))
                continue
            if not node.knows_session:
                self._put(now, node, path, [], parcels.PAGE)
            self._held[node.address] = leaves_at
            self.due = min(self.due, now + _HELD_CHECK_MS)

    def _batch(self, now: int, node: NodeState, path: list[int], in_crowd: bool) -> tuple[list[bytes], int]:
        """The records, and the kind of their first page."""
        controller = self._controller
        records = _records(controller, now, node)
        chunks = [record for record in records if record[0] == messages.CHUNK]
        routers = [controller.nodes[address] for address in path[1:] if address in controller.nodes]
        wait_s = sum(router.gap_s for router in routers if not router.config.mains)
        if not in_crowd and node.fruitless_reports < _PATIENCE:
            if not node.documents[messages.ROUTE]:
                records.insert(0, pack_record(messages.HURRY, (2,)))
            elif len(chunks) > 1 and not (wait_s or node.config.mains):
                # Its wake may end while the later pages are still on their way to its parent.
                records.insert(0, pack_record(messages.HURRY, (1,)))
        if chunks and node.chunks_under_way[0] == chunks and now < node.chunks_under_way[1]:
            # Each sleeping router on the way would pay for a second copy while the first is still travelling.
            return [record for record in records if record[0] != messages.CHUNK], parcels.PAGE_MORE
        node.chunks_under_way = (chunks, now + round(1000 * (wait_s and wait_s + node.gap_s / 2)))
        return records, parcels.PAGE

    def _put(self, now: int, node: NodeState, path: list[int], records: list[bytes], kind: int) -> None:
        controller = self._controller
        for _ in range(MAX_PAGES):
            count = count_fitting(records, PAGE_ROOM)
            plain = messages.pack_page(messages.Page(node.echo, records[:count]))
            page = parcels.seal(node.cipher, kind, path, controller.page_stamp(node), plain)
            controller.hub.mailbox.put(now, path[-1], page)
            records, kind = records[count:], parcels.PAGE_MORE
            if not records:
                break


def _records(controller: "Controller", now: int, node: NodeState) -> list[bytes]:
    records = []
    if node.progress.series:
        records.append(pack_record(messages.STORED, (node.progress.series, node.progress.wanted, node.gap)))
    if node.noted is not None:
        records.append(pack_record(messages.NOTED, (node.noted,)))
    chunks = []
    # The route comes last, since it may take the node out of earshot of the rest.
    for section in (messages.SETUP, messages.SETTINGS, messages.ROUTE):
        document = node.documents[section]
        if document and node.versions and node.versions[section] != document.version:
            chunks += chunk_records(section, document.version, document.content, node)
    if len(chunks) >= MAX_PAGES and node.fruitless_reports < _PATIENCE:
        records.append(pack_record(messages.HURRY, (2,)))
    records += controller.planner.page_records(now, node) + chunks
    records += controller.orders.action_records(now, node)
    for feature in controller.features:
        records += feature.page_records(now, node)
    return records
