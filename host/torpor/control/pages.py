"""What the host has to say to a node, packed into sealed pages."""

from collections.abc import Callable

from torpor.control.network.planner import Planner
from torpor.control.nodes import NodeState
from torpor.control.outflow import Outflow
from torpor.control.services import Services
from torpor_node.net.mailbox import Mailbox
from torpor_node.net.uplink import ROUTINE_GAP_MS, ROUTINE_WAIT_MS
from torpor_node.task import NEVER
from torpor_wire import messages, parcels
from torpor_wire.layout import count_fitting
from torpor_wire.messages import PAGE_ROOM, pack_record

MAX_PAGES = 10
CHUNK_BYTES = PAGE_ROOM - 15
_PATIENCE = 30  # reports without progress, after which a node is no longer asked to poll early
_HURRIED_MS = 20_000
_LONGEST_QUEUE = 128  # pages for one gateway; its cable takes some five seconds for them
_HELD_CHECK_MS = 2000
_PLAN_AWAITED_MS = 3000  # a newcomer's plan that is further off waits for its next wake


def chunk_records(section: int, version: int, content: bytes, node: NodeState) -> list[bytes]:
    """The next chunks, from where the node says that it has got to."""
    known, start = node.have.get(section, (version, 0))
    offsets = range(start if known == version else 0, len(content), CHUNK_BYTES)[:MAX_PAGES]
    return [
        pack_record(messages.CHUNK, (section, version, len(content), offset), content[offset : offset + CHUNK_BYTES])
        for offset in offsets
    ]


class Pager:
    """Decides when each node's pages leave. Each batch holds the whole difference, so it replaces the one before."""

    def __init__(
        self,
        services: Services,
        mailbox: Mailbox,
        planner: Planner,
        stamp: Callable[[NodeState], bytes],
        last_records: Callable[[int, NodeState], list[bytes]],
    ) -> None:
        self.due = NEVER
        self._services = services
        self._mailbox = mailbox
        self._planner = planner
        self._stamp = stamp
        self._last_records = last_records
        self._waiting: dict[int, NodeState] = {}
        self._held: dict[int, int] = {}  # address: when its page should leave
        self._unconfirmed: dict[int, NodeState] = {}
        self._confirms = True
        self._outflow = Outflow()

    def add(self, node: NodeState) -> None:
        self._waiting[node.address] = node
        self._held.pop(node.address, None)

    def run(self, now: int) -> None:
        nodes = self._services.nodes
        for address in [address for address, at in self._held.items() if at <= now]:
            del self._held[address]
            if address in nodes:
                self._services.page(now, nodes[address])
        self.due = now + _HELD_CHECK_MS if self._held else NEVER

    def send(self, now: int, committed: bool) -> None:
        """Call only right after a commit. If that failed, the pages confirm nothing, and go again after the next."""
        services = self._services
        self._confirms = committed
        waiting, self._waiting = self._waiting, {}
        if committed:
            waiting, self._unconfirmed = self._unconfirmed | waiting, {}
        else:
            self._unconfirmed |= waiting
        # A router that was taken out of the site may still carry the page that moves its children away.
        paths = [services.path_of(node) or list(node.last_path) for node in waiting.values() if node.echo]
        for path in sorted(paths, key=len):  # where room is short, routers come before those who depend on them
            if path and path[0] in services.nodes:
                self._send_along(now, path, [services.nodes[hop] for hop in path if hop in services.nodes])

    def _send_along(self, now: int, path: list[int], hops: list[NodeState]) -> None:
        node = hops[0]
        shelf, sleeper = self._outflow.shelf_on(hops) or (None, node)
        if shelf and messages.FIRMWARE not in node.have and (leaves_at := shelf.leaves_at(now, node, sleeper)) > now:
            if not node.knows_session:
                self._put(now, node, path, [], parcels.PAGE)
            self._held[node.address] = leaves_at
            self.due = min(self.due, now + _HELD_CHECK_MS)
            return
        records = _own_records(self._planner, now, node, self._confirms) + self._last_records(now, node)
        if shelf and shelf.is_short(now, node) and not all(router.confirmed(messages.ROUTE) for router in hops[1:]):
            records = _without_chunks(records)  # its routers' documents go first
        if self._is_jammed(path[-1]):
            records = _without_chunks(records)
        size = self._put(now, node, path, *self._batch(now, node, records, hops[1:]))
        if shelf:
            shelf.put(now, node, sleeper, size)

    def _is_jammed(self, gateway: int) -> bool:
        """A page that queues for longer than its node's gap is replaced before it leaves, again and again."""
        line = self._mailbox.children.get(gateway)
        return line is not None and len(line.waiting) > _LONGEST_QUEUE

    def _batch(
        self, now: int, node: NodeState, records: list[bytes], routers: list[NodeState]
    ) -> tuple[list[bytes], int]:
        """The records, and the kind of their first page."""
        chunks = [record for record in records if record[0] == messages.CHUNK]
        wait_s = sum(router.gap_s for router in routers if not router.config.mains)
        if polls := self._early_polls(now, node, len(chunks), wait_s > 0):
            records.insert(0, pack_record(messages.HURRY, (polls,)))
            node.hurried_until = now + _HURRIED_MS
        if chunks and node.chunks_under_way[0] == chunks and now < node.chunks_under_way[1]:
            # Each sleeping router on the way would pay for a second copy while the first is still travelling.
            return _without_chunks(records), parcels.PAGE_MORE
        node.chunks_under_way = (chunks, now + round(1000 * (wait_s and wait_s + node.gap_s / 2)))
        return records, parcels.PAGE

    def _early_polls(self, now: int, node: NodeState, chunks: int, below_sleeper: bool) -> int:
        if node.fruitless_reports >= _PATIENCE:
            return 0
        if not node.documents[messages.ROUTE]:
            return 2 if chunks or self._planner.plans_by(now + _PLAN_AWAITED_MS) else 0
        if chunks >= MAX_PAGES:
            return 2
        # Its wake may end while the later pages are still on their way to its parent.
        return int(chunks > 1 and not (below_sleeper or node.config.mains))

    def _put(self, now: int, node: NodeState, path: list[int], records: list[bytes], kind: int) -> int:
        """Returns the bytes of the pages."""
        size = 0
        # A mere receipt can go with the gateway's next poll.
        routine = len(records) == 1 and records[0][0] == messages.STORED and not node.gap and len(path) == 2
        wait_ms = ROUTINE_WAIT_MS if routine and 1000 * node.gap_s >= ROUTINE_GAP_MS else 0
        for _ in range(MAX_PAGES):
            count = count_fitting(records, PAGE_ROOM)
            plain = messages.pack_page(messages.Page(node.echo, records[:count]))
            page = parcels.seal(node.cipher, kind, path, self._stamp(node), plain)
            self._mailbox.put(now, path[-1], page, wait_ms)
            records, kind, size = records[count:], parcels.PAGE_MORE, size + len(page)
            if not records:
                break
        return size


def _without_chunks(records: list[bytes]) -> list[bytes]:
    return [record for record in records if record[0] != messages.CHUNK]


def _own_records(planner: Planner, now: int, node: NodeState, confirms: bool) -> list[bytes]:
    records = []
    if node.progress.series and confirms:
        records.append(pack_record(messages.STORED, (node.progress.series, node.progress.wanted, node.gap)))
    if node.noted is not None:
        records.append(pack_record(messages.NOTED, (node.noted,)))
    chunks = []
    # The route comes last, since it may take the node out of earshot of the rest.
    for section in (messages.SETUP, messages.SETTINGS, messages.ROUTE):
        document = node.documents[section]
        if document and node.versions and node.versions[section] != document.version:
            chunks += chunk_records(section, document.version, document.content, node)
    return records + planner.page_records(now, node) + chunks
