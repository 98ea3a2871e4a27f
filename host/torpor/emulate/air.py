"""The radio channel: path loss or measured links, airtime, carrier sense and collisions."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING

from torpor.site.boards import airtime_ms
from torpor_wire.frames import EVERYONE

if TYPE_CHECKING:
    from torpor.emulate.radio import Radio
    from torpor.emulate.world import World
    from torpor.files.links import MeasuredLinks

FULL_POWER_DBM = 20
_RSSI_AT_RANGE = -88.0
_PATH_LOSS_DB = 35  # for each tenfold distance
_EDGE_DB = 1.0  # how gradually delivery fades
_HALF_DELIVERY_RSSI = _RSSI_AT_RANGE - _EDGE_DB * math.log(0.9 / (0.995 - 0.9))
_BEST_DELIVERY = 0.995
_AUDIBLE_DBM = -96.0
_CAPTURE_DB = 10
_SENSE_MS = 0.02  # two senders that start within this do not notice each other
_BACKOFF_MS = 0.3


def delivery_at(rssi: float) -> float:
    return _BEST_DELIVERY / (1 + math.exp(min(50, (_HALF_DELIVERY_RSSI - rssi) / _EDGE_DB)))


def _rssi_for(delivery: float) -> float:
    share = min(max(delivery / _BEST_DELIVERY, 1e-4), 0.999)
    return _HALF_DELIVERY_RSSI + _EDGE_DB * math.log(share / (1 - share))


@dataclass(slots=True)
class Transmission:
    sender: "Radio"
    address: int
    frame: bytes
    channel: int
    power_dbm: float
    start: float
    end: float


class Air:
    def __init__(self, world: "World", links: "MeasuredLinks | None", loss: float, random: Random) -> None:
        self.loss = loss
        self.listening: dict[int, Radio] = {}  # by address
        self.fades: dict[frozenset[str], float] = {}  # extra dB between two named nodes
        self._world = world
        self._links = links
        ends = [timeline[-1][0] for timeline in links.timeline.values()] if links else []
        self._trace_s = max(ends, default=0) + 60
        self._random = random
        self._recent: list[Transmission] = []
        self._path: dict[tuple[Radio, Radio], tuple[float, float]] = {}

    def forget_paths(self) -> None:
        self._path = {}

    def link(self, sender: "Radio", receiver: "Radio", power_dbm: float) -> tuple[float, float]:
        """Strength in dBm, and the chance that a frame arrives."""
        found = self._path.get((sender, receiver)) or self._at_full_power(sender, receiver)
        less_db = FULL_POWER_DBM - power_dbm
        if self.fades:
            less_db += self.fades.get(frozenset((sender.unit.name, receiver.unit.name)), 0)
        if not less_db:
            return found
        rssi, delivery = found
        return rssi - less_db, delivery * delivery_at(rssi - less_db) / delivery_at(rssi)

    def _at_full_power(self, sender: "Radio", receiver: "Radio") -> tuple[float, float]:
        one, other = sender.unit.config, receiver.unit.config
        if self._links is None:
            metres = max(0.5, math.dist(one.position or (0, 0, 0), other.position or (0, 0, 0)))
            rssi = _RSSI_AT_RANGE - _PATH_LOSS_DB * math.log10(metres / self._world.site.emulation.range)
            found = (min(rssi, -20.0), delivery_at(rssi))
        else:
            pair = (one.id, other.id)
            if timeline := self._links.timeline.get(pair):
                # A trace that is shorter than the run repeats.
                seconds = self._world.now / 1000 % self._trace_s
                index = max(0, bisect_right(timeline, seconds, key=lambda entry: entry[0]) - 1)
                return self._measured(*timeline[index][1:])
            found = self._measured(self._links.delivery.get(pair, 0.0), self._links.rssi.get(pair))
        self._path[sender, receiver] = found
        return found

    @staticmethod
    def _measured(delivery: float, rssi: float | None) -> tuple[float, float]:
        """With no strength on record, the link is taken to be as weak as its delivery suggests."""
        if delivery <= 0:
            return -120.0, 0.0
        return _rssi_for(delivery) if rssi is None else rssi, delivery

    def send(self, sender: "Radio", address: int, frame: bytes, time: float) -> float:
        """Returns when the frame is out."""
        if self._recent and self._recent[0].end < self._world.now - 10:
            self._recent = [other for other in self._recent if other.end >= self._world.now - 10]
        length = airtime_ms(len(frame))
        for other in self._recent:
            overlaps = (
                other.start < time + length and time < other.end and abs(time - other.start) > _SENSE_MS
            )
            if overlaps and other.channel == sender.channel:
                if self.link(other.sender, sender, other.power_dbm)[0] > _AUDIBLE_DBM:
                    time = other.end + self._random.random() * _BACKOFF_MS
        sent = Transmission(sender, address, frame, sender.channel, sender.power_dbm, time, time + length)
        self._recent.append(sent)
        if len(self._recent) > 1 and self._recent[-2].start > time:
            self._recent.sort(key=lambda other: other.start)
        self._world.at(sent.end, self._arrive, sent)
        return sent.end

    def _arrive(self, sent: Transmission) -> None:
        if self._world.taps:
            for tap in self._world.taps:
                tap(sent.sender.unit, sent.frame)
        clashes = [
            other
            for other in self._recent
            if other.start < sent.end
            and sent.start < other.end
            and other is not sent
            and other.channel == sent.channel
        ]
        if sent.address == EVERYONE:
            for receiver in list(self.listening.values()):
                if receiver is not sent.sender:
                    self._deliver(sent, receiver, clashes)
        else:
            target = self.listening.get(sent.address)
            if not (target and self._deliver(sent, target, clashes)):
                sent.sender.on_unanswered()

    def _deliver(self, sent: Transmission, receiver: "Radio", clashes: list[Transmission]) -> bool:
        if receiver.channel != sent.channel or receiver.since > sent.start:
            return False
        rssi, delivery = self.link(sent.sender, receiver, sent.power_dbm)
        if delivery < 1e-4 or self._random.random() >= delivery * (1 - self.loss):
            return False
        for other in clashes:
            if (
                other.sender is receiver
                or self.link(other.sender, receiver, other.power_dbm)[0] > rssi - _CAPTURE_DB
            ):
                return False
        receiver.on_frame(sent.frame, round(rssi + 6 * (self._random.random() - 0.5)))
        return True
