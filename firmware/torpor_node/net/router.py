"""A parent's side: reply to polls, pass parcels on, and be found. On a battery it listens only when it has to."""

import struct

from torpor_node.clock import TICKS_MASK
from torpor_node.net import appointment
from torpor_node.net.appointment import MAX_MISSES, RADIO_START_MS, UNPLANNED_TRIES, Appointment
from torpor_node.net.mailbox import Mailbox
from torpor_node.task import DEEP_SLEEP, LIGHT_SLEEP, LISTEN, NEVER, Task
from torpor_wire import WireError, frames, parcels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.net.network import Network

MAX_SLEEPY_CHILDREN = 12
MAILBOX_BYTES = 16_000
_LEAD_MS = 1500
_LEAD_MS_PER_TRY = 250
LINGER_MS_PER_TRY = 35  # a router waits for about half of its children's tries
_BEACON_COPIES = 4
_BEACON_LISTEN_MS = 45
_LEAST_GUARD_MS = 12
_WIDEST_GUARD_MS = 2500  # a child that is less sure of the time finds the beacon instead
_GREETINGS = (2500, 5500, 10_000, 18_000, 30_000)
_LATE_GREETINGS = (12_000, 21_000, 30_000)  # beside a parent on mains, which must first get to answer its own crowd
_ANSWER_EVERY_MS = 1000
_ANSWER_BURST = 4
_ENCORE_MS = 7000
_ENCORES = 12  # further beacons for strangers that call but do not join yet; each cycle earns one back


class Visit:
    """A child's appointment, with the window that both clocks' errors call for."""

    def __init__(self, child: int, drift_ppm: int, agreed: Appointment) -> None:
        self.child = child
        self.drift_ppm = drift_ppm
        self.agreed = agreed

    @property
    def guard(self) -> int:
        waited = self.agreed.at - self.agreed.made
        return _LEAST_GUARD_MS + waited // 100 * self.drift_ppm // 10_000

    @property
    def worth_keeping(self) -> bool:
        return self.agreed.misses < MAX_MISSES and self.guard <= _WIDEST_GUARD_MS


class Router(Task):
    def __init__(self, net: "Network") -> None:
        super().__init__()
        self._net = net
        self._node = net.node
        self.mailbox = Mailbox(MAILBOX_BYTES, 250)
        self._visits: list[Visit] = []
        self._lingering: dict[int, int] = {}
        self._beacon_at = NEVER
        self._greetings: list[int] = []
        self._encores = _ENCORES
        self._answers_paid_until = 0
        self._served = False
        self._routine = True  # all that it has taken since
        self._channel = 0  # that it listens on, where a visit names one

    @property
    def _linger_ms(self) -> int:
        return LINGER_MS_PER_TRY * self._net.route.get("tries", UNPLANNED_TRIES)

    @property
    def _lead_ms(self) -> int:
        """Children report this far ahead of their router's slot, so that a reading climbs the tree in one sweep."""
        net = self._net
        return max(_LEAD_MS, min(_LEAD_MS_PER_TRY * net.route.get("tries", 0), net.uplink.interval // 8))

    def has_child(self, address: int) -> bool:
        """Whether it polled lately, so that taking it as a parent would close a loop."""
        child = self.mailbox.children.get(address)
        recent = child is not None and self._node.clock.now - child.heard_at < 30_000
        return recent or any(visit.child == address for visit in self._visits)

    def greet(self, now: int) -> None:
        """Beacon a few times after joining, so that a new network forms without waiting for whole cycles."""
        delays = _GREETINGS if self._net.uplink.appointment else _LATE_GREETINGS
        self._greetings = [now + delay + 2 * self._node.board.random(1)[0] for delay in delays]
        self.reschedule(now)

    def on_frame(self, now: int, frame: frames.Frame, rssi: int) -> None:
        if frame.kind == frames.POLL:
            self._on_poll(now, frame, frames.unpack_poll(frame.body))
        elif frame.kind == frames.DONE:
            self._on_done(frame.source, frame.body)
        elif self.has_child(frame.source) or (self._can_adopt() and self._may_answer(now, frame)):
            self._send_beacon(frame.source, frame.key_id)
            if frame.destination != frames.EVERYONE:
                self._on_call(now, frame.source)
        self.reschedule(self._node.clock.now)

    def _may_answer(self, now: int, seek: frames.Frame) -> bool:
        """Rationed, or a building full of mains nodes would drown its own power-up in answers."""
        if seek.destination != frames.EVERYONE or self._net.host_link:
            return True
        if self._answers_paid_until > now + _ANSWER_BURST * _ANSWER_EVERY_MS:
            return False
        self._answers_paid_until = max(now, self._answers_paid_until) + _ANSWER_EVERY_MS
        return True

    def _on_call(self, now: int, source: int) -> None:
        """More calls follow, or a poll."""
        self._lingering[source] = now + self._linger_ms // 2
        if (self._encores or self._node.mains) and not self._greetings:
            self._encores = max(0, self._encores - 1)
            self._greetings = [now + _ENCORE_MS + 2 * self._node.board.random(1)[0]]

    def _can_adopt(self) -> bool:
        children = {visit.child for visit in self._visits}
        return self._net.uplink.depth < frames.MAX_DEPTH and len(children) < MAX_SLEEPY_CHILDREN

    def _send_beacon(self, address: int, key_id: int | None = None) -> None:
        net, uplink = self._net, self._net.uplink
        beacon = frames.Beacon(frames.LISTENS if self._node.mains else 0, uplink.depth, net.channel, uplink.parent)
        net.open_radio(0, True)
        net.send(frames.BEACON, address, frames.pack_beacon(beacon), key_id)
        self._lingering[address] = self._node.now() + _BEACON_LISTEN_MS

    def _on_poll(self, now: int, frame: frames.Frame, poll: frames.Poll) -> None:
        net, node, uplink = self._net, self._node, self._net.uplink
        source = frame.source
        if source == uplink.parent and not net.host_link:
            uplink.drop_parent(now)
        if not node.mains and not self.has_child(source) and not self._can_adopt():
            return
        fresh = self.mailbox.on_poll(now, frame, poll)
        if fresh is None:
            raise WireError("replayed poll")
        if fresh:
            for parcel in poll.parcels:
                try:
                    self._pass_up(now, parcel)
                except WireError:
                    net.rejected += 1  # such as a peer's, whose key has not come yet
        offered, flags = self.mailbox.offer(source, not fresh)
        next_ms = interval_s = 0
        if node.mains:
            flags |= frames.LISTENS
        else:
            next_ms, interval_s = self._agree(now, source, poll)
            self._lingering[source] = now + self._linger_ms
        time, clock = node.clock.network_time(now), now & TICKS_MASK
        reply = frames.Reply(poll.stamp, flags, uplink.depth, net.channel, time, clock, next_ms, interval_s, offered)
        if not fresh:
            net.open_radio(self._channel, True)  # the child may be further off than was planned for
        net.send(frames.REPLY, source, frames.pack_reply(reply), frame.key_id)
        if fresh and poll.soon_s and not (node.mains and not uplink.appointment):
            uplink.hurry(2 if poll.soon_s <= 4 else 0)
        if fresh and poll.parcels:
            self._served = True
            self._routine = self._routine and bool(poll.flags & frames.ROUTINE)

    def _pass_up(self, now: int, parcel: bytes) -> None:
        net = self._net
        path = parcels.path_of(parcel)
        if parcel[0] == parcels.PEER:
            net.load_peers().on_parcel(now, parcel, False)
        elif self._node.address in path:
            if not net.host_link:
                net.uplink.drop_parent(now)  # it came round in a loop
        elif len(path) < frames.MAX_DEPTH:
            net.uplink.forward(parcels.add_hop(parcel, self._node.address))

    def pass_down(self, now: int, child: int, parcel: bytes) -> None:
        self.mailbox.put(now, child, parcel)
        self.reschedule(now)

    def _agree(self, now: int, child: int, poll: frames.Poll) -> tuple[int, int]:
        """The child's next regular visit: just ahead of one of this node's slots, as seldom as it allows."""
        uplink, lead = self._net.uplink, self._lead_ms
        every = max(1, poll.gap_s * 1020 // uplink.interval)
        earliest = now + min(2 * lead + 1000, uplink.interval // 2 + lead) + (every - 1) * uplink.interval
        next_ms = uplink.regular_after(earliest) - lead - now
        interval_s = every * uplink.interval // 1000
        agreed = Appointment(now, next_ms, interval_s, poll.soon_s, self._net.channel)
        visit = Visit(child, max(poll.drift_ppm, self._node.clock.drift_ppm), agreed)
        # Until the child confirms, it may have missed this reply and come at the old time.
        old = [other for other in self._visits if other.child == child][:1]
        self._visits = [other for other in self._visits if other.child != child]
        for other in old:
            if other.agreed.at - other.guard - self._linger_ms <= now:
                other.agreed.miss(now + other.guard + self._linger_ms)
            other.agreed.misses = MAX_MISSES - 1
            if abs(other.agreed.at - agreed.at) > visit.guard or other.agreed.channel != agreed.channel:
                self._visits.append(other)
        self._visits.append(visit)
        return next_ms, interval_s

    def _on_done(self, source: int, stamp: bytes) -> None:
        child = self.mailbox.children.get(source)
        if child and stamp == child.stamp + frames.LEAVING:
            self.mailbox.forget(source)
            self._visits = [visit for visit in self._visits if visit.child != source]
        elif child and stamp == child.stamp:
            self.mailbox.acknowledge(child, stamp[5:])
            self._lingering.pop(source, None)
            latest = [visit for visit in self._visits if visit.child == source][-1:]
            self._visits = [visit for visit in self._visits if visit.child != source] + latest

    def run(self, now: int) -> None:
        net = self._net
        for address in self.mailbox.due_nudges(now):
            if self._node.mains:
                net.open_radio()
                net.send(frames.NUDGE, address, b"", self.mailbox.children[address].key_id)
        greeting = bool(self._greetings) and self._greetings[0] <= now
        if greeting or self._beacon_at <= now:
            if greeting:
                self._greetings.pop(0)
            else:
                self._beacon_at, self._encores = NEVER, min(_ENCORES, self._encores + 1)
            if self._can_adopt() and not net.uplink.busy:
                for _ in range(_BEACON_COPIES):
                    self._send_beacon(frames.EVERYONE)
        self.reschedule(self._node.clock.now)

    def reschedule(self, now: int) -> None:
        """Work out whether to listen now, and when that next changes."""
        net, node = self._net, self._node
        due = self._greetings[0] if self._greetings else NEVER
        if self.mailbox.nudge_at:
            due = min(due, min(self.mailbox.nudge_at.values()))
        channel = 0
        if node.mains and not self._visits:
            self._lingering = {}
            listening = False
        else:
            self._lingering = {child: until for child, until in self._lingering.items() if until > now}
            listening = bool(self._lingering)
            due = min([due, self._next_beacon(now)] + list(self._lingering.values()))
            for visit in self._live_visits(now):
                opens = visit.agreed.at - visit.guard - RADIO_START_MS
                if opens <= now:
                    listening, channel = True, visit.agreed.channel
                due = min(due, opens if opens > now else visit.agreed.at + visit.guard + self._linger_ms)
        self.due = due
        self.rest = LISTEN if listening else LIGHT_SLEEP if self._visits else DEEP_SLEEP
        if net.uplink.busy or (net.search and net.search.rest == LISTEN):
            return
        if node.mains or (listening and (channel or not net.radio_open)):
            self._channel = channel
            net.open_radio(channel)
        if self._served and not listening:
            routine, self._served, self._routine = self._routine, False, True
            net.uplink.bring_forward(0 if node.mains else now + 2 * self._lead_ms)
            if not net.uplink.busy:
                net.uplink.flush(now, routine)

    def _live_visits(self, now: int) -> list[Visit]:
        for visit in self._visits:
            if visit.agreed.at + visit.guard + self._linger_ms <= now:
                visit.agreed.miss(now)
        self._visits = [visit for visit in self._visits if visit.worth_keeping]
        return self._visits

    def _next_beacon(self, now: int) -> int:
        net, node = self._net, self._node
        if node.mains or not net.route.get("beacon", not net.route) or not net.uplink.attached:
            self._beacon_at = NEVER
        elif self._beacon_at > now:
            phase = frames.beacon_phase(node.address, net.cycle_ms) - RADIO_START_MS
            self._beacon_at = node.clock.next_phase(now, phase, net.cycle_ms)
        return self._beacon_at

    def snapshot(self) -> bytes:
        return b"".join(
            [struct.pack("<HH", visit.child, visit.drift_ppm) + visit.agreed.pack() for visit in self._visits]
        )

    def restore(self, data: bytes) -> None:
        for start in range(0, len(data), 4 + appointment.SIZE):
            child, drift_ppm = struct.unpack_from("<HH", data, start)
            self._visits.append(Visit(child, drift_ppm, appointment.unpack_appointment(data[start + 4 :])))
