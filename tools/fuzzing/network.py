"""Malformed messages under the right keys, into an emulated site that must neither crash nor stop answering."""

import json
import struct
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from unittest.mock import patch

from fuzzing import Target
from torpor.control.status import describe
from torpor.emulate.emulation import Emulation
from torpor.site.load import parse_site
from torpor.store.folder import StateFolder
from torpor_node.node import Node
from torpor_wire import frames, messages, parcels
from torpor_wire.layout import pack_items, pack_u48
from torpor_wire.messages import pack_record

_SITE = """
[nodes.gw]
position = [0, 0]
gateway = true
[nodes.hall]
position = [5, 0]
power = "mains"
devices.fan = { driver = "relay", pin = 3 }
devices.lamp = { driver = "dimmer", pin = 4 }
devices.heater = { driver = "relay", pin = 5 }
devices.heat = { driver = "thermostat", sensors = ["room.climate", "mqtt:t"], heater = "heater" }
[nodes.room]
position = [0, 5]
devices.climate = { driver = "sht4x" }
"""
_INPUTS_A_SITE = 2000
_FAR_FUTURE = pack_u48(2**47)


class Bench:
    """A site that has settled. What raises in the firmware comes straight out, instead of resetting a board."""

    def __init__(self, scratch: Path) -> None:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        self.emulation = Emulation(parse_site(_SITE, folder / "site.toml"), StateFolder(folder))
        self.emulation.run(90)
        assert self.emulation.controller
        self.controller = self.emulation.controller
        self.hall = self.emulation.world.unit("hall")
        self._counts = count(1000)

    @property
    def node(self) -> Node:
        assert self.hall.node
        return self.hall.node

    def stamp(self, origin: bytes) -> bytes:
        return parcels.make_stamp(origin, next(self._counts))

    def frame(self, kind: int, source: int, destination: int, body: bytes) -> bytes:
        ((number, key),) = self.controller.keyring.network_keys
        frame = frames.Frame(kind & 15, number, source, destination, body[: frames.MAX_FRAME - 10])
        return frames.pack_frame({number: bytes.fromhex(key)}, frame)

    def page(self, records: bytes) -> None:
        node, cipher = self.node, self.controller.by_name["hall"].cipher
        plain = (node.session.stamp() + records)[: parcels.MAX_PLAIN]
        parcel = parcels.seal(cipher, parcels.PAGE, [node.address], self.stamp(node.session.host), plain)
        node.net.on_parcel(node.now(), parcel)
        node.step()

    def send(self, address: int, frame: bytes) -> None:
        """The hub's answers go nowhere."""

    def carry_on(self) -> None:
        self.emulation.run(0.6)
        crashes = [crash for unit in self.emulation.world.units.values() for crash in unit.crashes]
        assert not crashes, crashes[0]


def _on_a_bench(scratch: Path, deliver: Callable[[Bench, bytes], None], seeds: list[bytes]) -> Target:
    """The site is built anew now and then, and after a fault. A finding may need the inputs before it."""
    benches: list[Bench] = []
    inputs = count(1)

    def feed(data: bytes) -> None:
        bench = benches.pop() if benches else Bench(scratch)
        try:
            deliver(bench, data)
            bench.carry_on()
            if next(inputs) % _INPUTS_A_SITE:
                benches.append(bench)
        finally:
            if not benches:
                bench.emulation.store.close()

    return Target(feed, seeds)


def _poll(stamp: bytes, carried: list[bytes], flags: int = frames.LISTENS) -> bytes:
    return frames.pack_poll(frames.Poll(stamp, flags, bytes(3), 60, 0, 300, 0, carried))


def host_frames(scratch: Path) -> Target:
    """What a stolen node, which has the network key, could send in the gateway's name."""

    def deliver(bench: Bench, data: bytes) -> None:
        gateway = bench.controller.by_name["gw"].address
        frame = bench.frame(frames.POLL, gateway, frames.HOST, bench.stamp(b"\xff" * 5) + data)
        bench.controller.hub.on_frame(bench.emulation.now, bench, frame)

    return _on_a_bench(scratch, deliver, [_poll(bytes(8), [b"\x01\x02\x00\x02\x00\x01" + bytes(30)])[8:]])


def host_reports(scratch: Path) -> Target:
    """The first two bytes choose a router for the path; the rest follows the session in a report."""

    def deliver(bench: Bench, data: bytes) -> None:
        controller, now = bench.controller, bench.emulation.now
        node, gateway = controller.by_name["room"], controller.by_name["gw"].address
        path = [node.address, *(hop % 5 for hop in data[:2] if hop < 128), gateway]
        plain = (bench.node.session.host + data[2:])[: parcels.MAX_PLAIN]
        parcel = parcels.seal(node.cipher, parcels.REPORT, path, bench.stamp(b"\xff" * 5), plain)
        poll = _poll(bench.stamp(b"\xff" * 5), [parcel])
        controller.hub.on_frame(now, bench, bench.frame(frames.POLL, gateway, frames.HOST, poll))
        json.dumps(describe(controller, now), allow_nan=False)

    records = [
        pack_record(messages.READINGS, (bytes(5), 0, 0, 600), struct.pack(messages.READING, 500, 2100 << 8)),
        pack_record(messages.HEALTH, (100, 10, 20, 19, -60, 0, 0, 500, 300, 0)),
        pack_record(messages.NOTICE, (1, messages.SURVEY), b"\x08\x00\x00\x01\x07\xc0\x00\x02\x08\xb0"),
        pack_record(messages.NOTICE, (2, messages.PROBLEM), b"climate\ngone"),
        pack_record(messages.NOTICE, (3, messages.CRASH), b"\x00Traceback"),
        pack_record(messages.HAVE, (messages.ROUTE, 1, 100)),
        pack_record(messages.ACTED, (), pack_u48(5) + b"\x00"),
    ]
    reports = [messages.Report(bytes(5), 10**9, 60, (1, 2, 3), 0, [record]) for record in records]
    return _on_a_bench(scratch, deliver, [b"\xff\xff" + messages.pack_report(each)[5:] for each in reports])


def node_frames(scratch: Path) -> Target:
    """What a stolen node could send by radio: a kind, a source and a body. Replies echo the poll under way."""

    def deliver(bench: Bench, data: bytes) -> None:
        kind, source, body = *data[:2].ljust(2, b"\x01"), data[2:]
        node, radio = bench.node, bench.hall.radio
        if kind & 15 == frames.POLL:
            body = bench.stamp(b"\xff" * 5) + body
        elif kind & 15 == frames.REPLY:
            node.net.uplink.try_parent(source or 1, 0)
            body = parcels.make_stamp(node.session.boot, int.from_bytes(node.session.stamp()[5:], "big") - 1) + body
        arrivals = [None, (bench.frame(kind, source, node.address, body), -50, bench.hall.ticks_ms())]
        with patch.object(radio, "receive", arrivals.pop):
            node.net.receive()
        node.step()

    page = b"\x02\x02\x00\x03\x00\x02" + bytes(30)
    peer = b"\x04\x01\x00\x03" + bytes(30)
    replies = (frames.Reply(b"", flags, 1, 1, 10**9, 5, 100, 60, [page, peer]) for flags in (0, frames.LISTENS))
    bodies = [
        *((frames.POLL, _poll(b"", [b"\x01\x01\x00\x03" + bytes(30), peer], flags)[8:]) for flags in (0, 1)),
        *((frames.REPLY, frames.pack_reply(reply)[8:]) for reply in replies),
        (frames.BEACON, frames.pack_beacon(frames.Beacon(1, 1, 1, 0))),
        *((kind, bytes(9)) for kind in (frames.DONE, frames.NUDGE, frames.SEEK, frames.PROBE)),
        (frames.DIRECT, peer),
    ]
    return _on_a_bench(scratch, deliver, [bytes((kind, 1)) + body for kind, body in bodies])


def node_pages(scratch: Path) -> Target:
    """A page's list of records. An action gets a new id, since an old one would be skipped unread."""

    def deliver(bench: Bench, data: bytes) -> None:
        if data[1:2] == bytes((messages.ACTION,)):
            data = data[:2] + bench.stamp(bytes(3)) + data[8:]
        bench.page(data)

    actions = (b'{"device":"fan","level":1,"ms":500}', b'{"device":"lamp","level":50,"fade_ms":100}')
    records = [
        *(pack_record(messages.ACTION, (bytes(6), _FAR_FUTURE), action) for action in actions),
        pack_record(messages.STORED, (bytes(5), 3, 1)),
        pack_record(messages.NOTED, (1,)),
        pack_record(messages.CHUNK, (messages.SETTINGS, 1, 10, 0), b"{}"),
        pack_record(messages.CHUNK, (messages.FIRMWARE, 1, 100, 0), bytes(60)),
        pack_record(messages.MEET, (pack_u48(10**9 + 200_000), 1200, 8)),
        pack_record(messages.HURRY, (2,)),
        pack_record(messages.PRICE, (_FAR_FUTURE, 500)),
        *(pack_record(messages.TELL, (_FAR_FUTURE, topic), bytes(8)) for topic in (1, 2, 3)),
    ]
    return _on_a_bench(scratch, deliver, [pack_items([record]) for record in records])
