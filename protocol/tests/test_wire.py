import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torpor_wire import WireError, frames, messages, parcels, stream
from torpor_wire.crypto import Ccm

PROTOCOL = Path(__file__).parents[1]
BANNER = b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x5 (DEEPSLEEP_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
any_frame = st.binary(min_size=1, max_size=frames.MAX_FRAME)


@pytest.mark.parametrize("interpreter", ["cpython", "micropython"])
def test_the_byte_vectors_pass(request, interpreter):
    program = sys.executable if interpreter == "cpython" else request.getfixturevalue("micropython")
    done = subprocess.run([program, PROTOCOL / "tests" / "check_vectors.py", PROTOCOL], capture_output=True, text=True)
    count = sum(map(len, json.loads((PROTOCOL / "vectors" / "v1.json").read_text()).values()))
    assert done.stdout == f"passed {count}\n", done.stderr


def test_both_interpreters_seal_every_length_alike(micropython):
    script = "from torpor_wire.crypto import Ccm\nfor n in range(200): print(Ccm(bytes(range(16))).seal(bytes(13), bytes(range(n))).hex())"  # noqa: E501
    done = subprocess.run([micropython, "-c", script], cwd=PROTOCOL, capture_output=True, text=True)
    cipher = Ccm(bytes(range(16)))
    assert done.stdout.split() == [cipher.seal(bytes(13), bytes(range(n))).hex() for n in range(200)]


@given(any_frame | st.permutations(range(256)).map(lambda values: bytes(values[:250])))
def test_a_stream_never_carries_ctrl_c_and_fits_the_stdin_ring(frame):
    encoded = stream.encode(frame)
    assert b"\x03" not in encoded and len(encoded) == len(frame) + 4 < 259
    decoder = stream.Decoder()
    assert [found for byte in encoded for found in decoder.feed(bytes((byte,)))] == [frame]


@given(any_frame, st.binary(max_size=600), st.integers(0, 250))
def test_noise_and_half_frames_cost_no_later_frame(frame, noise, cut):
    assert stream.Decoder().feed(BANNER + noise + stream.encode(frame)[:cut] + stream.encode(frame))[-1] == frame


def test_an_endless_line_is_dropped_in_bounded_memory():
    decoder = stream.Decoder()
    for _ in range(1000):
        assert decoder.feed(b"x" * 1000) == []
    assert len(decoder._run) < 300
    assert decoder.feed(stream.encode(b"good")) == [b"good"] and decoder.dropped == 1


@given(st.binary(max_size=300))
def test_any_bytes_are_read_or_refused_with_a_wire_error(data):
    readers = [frames.unpack_poll, frames.unpack_reply, frames.unpack_beacon, parcels.path_of]
    for read in [*readers, messages.unpack_report, messages.unpack_page]:
        try:
            assert read(data)
        except WireError as error:
            assert str(error)
    with pytest.raises(WireError):
        frames.unpack_frame({0: bytes(16)}, data)


def test_the_longest_message_on_the_longest_path_fits_one_frame():
    path = list(range(1, frames.MAX_DEPTH + 1))
    parcel = parcels.seal(Ccm(bytes(16)), parcels.PAGE, path, bytes(8), bytes(parcels.MAX_PLAIN))
    body = frames.pack_reply(frames.Reply(bytes(8), 0, 0, 0, 0, 0, 0, 0, [parcel]))
    assert len(frames.pack_frame({1: bytes(16)}, frames.Frame(frames.REPLY, 1, 0, 1, body))) == 250


def test_a_seal_binds_its_direction_and_its_node_but_not_its_routers():
    cipher = Ccm(bytes(16))
    parcel = parcels.seal(cipher, parcels.REPORT, [7], bytes(8), b"text")
    assert parcels.drop_hop(parcels.add_hop(parcel, 9)) == parcel
    assert parcels.unseal(cipher, parcels.add_hop(parcel, 9))[1] == b"text"
    for changed in (bytes((parcels.PAGE,)) + parcel[1:], parcel[:3] + b"\x08" + parcel[4:]):
        with pytest.raises(WireError):
            parcels.unseal(cipher, changed)
