"""The node's links: frames in and out, the radio's state, and the host's plan for this node."""

from binascii import unhexlify

from torpor_node.net.uplink import Uplink
from torpor_node.task import NEVER, Task
from torpor_wire import WireError, frames, messages, parcels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.hal import Link
    from torpor_node.net.appointment import Appointment
    from torpor_node.net.meeting import Meeting
    from torpor_node.net.peers import Peers
    from torpor_node.net.router import Router
    from torpor_node.net.search import Search
    from torpor_node.node import Node

_FULL_POWER_DBM = 20
_FRAMES_PER_STEP = 16  # so that a flood cannot hold up a relay's timer


class Network:
    def __init__(self, node: "Node") -> None:
        self.node = node
        self.radio = node.board.radio
        self.host_link = node.board.host_link
        self.radio_open = False
        self.rejected = 0
        self.channel: int = (node.store.load("channel") or [node.identity["channel"]])[0]
        self._host_link_open = False
        self._tuned = (0, 0.0)
        self._read_route()
        self.uplink = Uplink(self)
        self.tasks: "list[Task]" = [self.uplink]
        self.search: "Search | None" = None
        self.router: "Router | None" = None
        self._meeting: "Meeting | None" = None
        self._peers: "Peers | None" = None
        # The tasks whose snapshots are retained. Search and router are imported only once needed.
        self.kept: "list[Task]" = [self.uplink, Task(), Task()]

    def _read_route(self) -> None:
        node = self.node
        self.route = node.desired.documents[messages.ROUTE]
        self.cycle_ms: int = self.route.get("cycle_ms", 570_000)
        keys = self.route.get("network_keys") or node.identity["network_keys"]
        self._keys = {number & 0xFF: unhexlify(key) for number, key in keys}
        self._key_id = keys[0][0] & 0xFF

    def start(self, now: int, snapshots: "list[bytes | None]") -> None:
        uplink, search, router = snapshots
        if uplink:
            self.uplink.restore(uplink)
        if search:
            self.load_search().restore(search)
        if router:
            self.load_router().restore(router)
        self.uplink.start(now)
        self._settle(now)

    def on_route(self, now: int) -> None:
        self._read_route()
        self.uplink.replan(now)
        self._settle(now)

    def _settle(self, now: int) -> None:
        if not self.radio:
            return
        if self.host_link:
            self.move_to(self.route.get("channel", self.channel))
        else:
            self.review_parent(now)
        if self.node.mains:
            self.open_radio()
        if self.router or self.node.mains or self.route.get("beacon"):
            self.load_router().reschedule(now)

    def review_parent(self, now: int) -> None:
        """Start or stop searching, after anything that bears on whether the parent will do."""
        if self.search or not self.uplink.content:
            self.load_search().review(now)

    def move_to(self, channel: int) -> None:
        if channel != self.channel:
            self.channel = channel
            self.node.store.save("channel", bytes((channel,)))

    def _add(self, task: "Task") -> None:
        self.tasks.append(task)
        self.node.list_tasks()

    def load_search(self) -> "Search":
        if self.search is None:
            from torpor_node.net.search import Search

            self.kept[1] = self.search = Search(self)
            self._add(self.search)
        return self.search

    def load_router(self) -> "Router":
        if self.router is None:
            from torpor_node.net.router import Router

            self.kept[2] = self.router = Router(self)
            self._add(self.router)
        return self.router

    def load_peers(self) -> "Peers":
        if self._peers is None:
            from torpor_node.net.peers import Peers

            self._peers = Peers(self)
            self._add(self._peers)
        return self._peers

    def take_leave(self, parent: int, appointment: "Appointment", stamp: bytes) -> None:
        from torpor_node.net.farewell import Farewell

        self.tasks = [task for task in self.tasks if not isinstance(task, Farewell)]
        self._add(Farewell(self, parent, appointment, stamp))

    def meet(self, start: int, length: int, probes: int) -> None:
        if self.radio:
            if self._meeting is None:
                from torpor_node.net.meeting import Meeting

                self._meeting = Meeting(self)
                self._add(self._meeting)
            self._meeting.plan(start, length, probes)

    def open_radio(self, channel: int = 0, full_power: bool = False) -> "Link":
        """Starting takes a while, so the clock has moved on afterwards."""
        radio = self.radio
        assert radio
        if not self.radio_open:
            self.node.now()
            radio.open()
            self.radio_open = True
            self._tuned = (0, 0.0)
            self.node.now()
        power = _FULL_POWER_DBM if full_power else self.route.get("power_dbm", _FULL_POWER_DBM)
        if self._tuned != (channel or self.channel, power):
            self._tuned = (channel or self.channel, power)
            radio.tune(*self._tuned)
        return radio

    def open_host_link(self) -> "Link":
        assert self.host_link
        if not self._host_link_open:
            self._host_link_open = True
            self.host_link.open()
        return self.host_link

    def close_links(self) -> None:
        if self.radio_open and self.radio:
            self.radio.close()
        if self._host_link_open and self.host_link:
            self.host_link.close()
        self.radio_open = self._host_link_open = False

    def next_use(self) -> int:
        due = NEVER
        for task in self.tasks:
            due = min(due, task.due)
        return due

    def send(self, kind: int, address: int, body: bytes = b"", key_id: int | None = None) -> None:
        """On a link that is open. An answer uses the key of the question, so a change of key needs no flag day."""
        link = self.host_link if address == frames.HOST else self.radio
        assert link
        frame = frames.Frame(kind, key_id if key_id in self._keys else self._key_id, self.node.address, address, body)
        link.send(address, frames.pack_frame(self._keys, frame))

    def receive(self) -> None:
        if self._host_link_open and self.host_link:
            self._drain(self.host_link)
        if self.radio_open and self.radio:
            self._drain(self.radio)

    def _drain(self, link: "Link") -> None:
        node = self.node
        for _ in range(_FRAMES_PER_STEP):
            received = link.receive()
            if received is None:
                return
            data, rssi, ticks = received
            try:
                frame = frames.unpack_frame(self._keys, data)
                if (frame.source == frames.HOST) != (link is self.host_link):
                    raise WireError("wrong link")
                if self.radio and link is self.radio:
                    self.radio.trust(frame.source)
                if frame.destination in (node.address, frames.EVERYONE):
                    self._on_frame(node.now(), frame, rssi, node.clock.time_of(ticks))
            except WireError:
                self.rejected += 1

    def _on_frame(self, now: int, frame: frames.Frame, rssi: int, arrival: int) -> None:
        kind = frame.kind
        if kind == frames.REPLY:
            self.uplink.on_reply(now, frame.source, frames.unpack_reply(frame.body), rssi, arrival)
        elif kind == frames.NUDGE:
            self.uplink.on_nudge(frame.source)
        elif frame.source == frames.HOST:
            raise WireError("not from a host")
        elif kind in (frames.POLL, frames.DONE) or (kind == frames.SEEK and self.uplink.attached):
            self.load_router().on_frame(now, frame, rssi)
        elif kind == frames.BEACON and self.search:
            self.search.on_beacon(now, frame.source, frames.unpack_beacon(frame.body), rssi)
        elif kind == frames.PROBE and self._meeting:
            self._meeting.on_probe(frame.source, frame.body, rssi)
        elif kind == frames.DIRECT:
            self.load_peers().on_parcel(now, frame.body, True)

    def on_parcel(self, now: int, parcel: bytes) -> None:
        """A parcel from the parent: this node's own, or one to pass down."""
        try:
            path = parcels.path_of(parcel)
            if parcel[0] == parcels.PEER:
                self.load_peers().on_parcel(now, parcel, False)
            elif path[-1] != self.node.address:
                raise WireError("misrouted")
            elif len(path) == 1:
                self.node.conversation.on_parcel(now, parcel)
            elif self.radio:
                self.load_router().pass_down(now, path[-2], parcels.drop_hop(parcel))
        except WireError:
            self.rejected += 1
