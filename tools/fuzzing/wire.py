"""Parsers with no state but their buffer. However the bytes are cut, the outcome must be the same."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fuzzing import Target
from torpor_node.ports import mqtt_packets as mqtt
from torpor_wire import WireError, frames, messages, parcels, stream
from torpor_wire.crypto import Ccm

KEY = bytes(range(16))
_LAYERS: list[tuple[Callable[[bytes], Any], Callable[[Any], bytes]]] = [
    (frames.unpack_poll, frames.pack_poll),
    (frames.unpack_reply, frames.pack_reply),
    (messages.unpack_report, messages.pack_report),
    (messages.unpack_page, messages.pack_page),
]


def _in_pieces(feed: Callable[[bytes], list[Any]], data: bytes, size: int) -> list[Any] | None:
    try:
        return [item for start in range(0, len(data), size) for item in feed(data[start : start + size])]
    except ValueError:
        return None


def serial_stream(scratch: Path) -> Target:
    def feed(data: bytes) -> None:
        whole = stream.Decoder().feed(data)
        assert _in_pieces(stream.Decoder().feed, data, 1 + len(data) % 7) == whole
        assert all(len(frame) <= frames.MAX_FRAME for frame in whole)
        if frame := data[: frames.MAX_FRAME]:
            encoded = stream.encode(frame)
            assert b"\x03" not in encoded and stream.Decoder().feed(data + encoded)[-1] == frame

    return Target(feed, [b"boot\r\n" + stream.encode(bytes(range(250))) + stream.encode(b"\x00\x03\xff")])


def wire_messages(scratch: Path) -> Target:
    cipher = Ccm(KEY)

    def feed(data: bytes) -> None:
        for unpack, pack in _LAYERS:
            with suppress(WireError):
                assert pack(unpack(data)) == data
        with suppress(WireError):
            frame = frames.unpack_frame({1: KEY}, data)
            assert frames.pack_frame({1: KEY}, frame) == data
        with suppress(WireError):
            frames.unpack_beacon(data)
        with suppress(WireError):
            parcels.path_of(data)
            assert parcels.drop_hop(parcels.add_hop(data, 7)) == data
            parcels.unseal(cipher, data)
        if data and data[0] in messages.LAYOUTS:
            with suppress(WireError):
                *fields, tail = messages.unpack_record(data)
                assert messages.pack_record(data[0], tuple(fields), tail) == data

    parcel = parcels.seal(cipher, parcels.REPORT, [2, 1], bytes(8), b"plain")
    poll = frames.pack_poll(frames.Poll(bytes(8), 1, bytes(3), 60, 0, 0, 5, [parcel]))
    return Target(feed, [parcel, poll, frames.pack_frame({1: KEY}, frames.Frame(frames.POLL, 1, 1, 0, poll))])


def mqtt_packets(scratch: Path) -> Target:
    def feed(data: bytes) -> None:
        whole = _in_pieces(mqtt.Parser(b"t/1", 250).feed, data, len(data) + 1)
        assert _in_pieces(mqtt.Parser(b"t/1", 250).feed, data, 1 + len(data) % 7) == whole
        assert all(len(payload) <= 250 for _, payload in whole or ())

    greeting = b"\x20\x02\x00\x00\x90\x03\x00\x01\x00\xd0\x00"
    return Target(feed, [greeting + mqtt.publish(b"t/1", b"frame") + mqtt.publish(b"t/1", bytes(300))])
