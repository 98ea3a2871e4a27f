"""Runs unchanged on CPython and MicroPython: check_vectors.py PROTOCOL_FOLDER."""

import json
import sys
from binascii import unhexlify

sys.path.insert(0, sys.argv[1])

from torpor_wire import WireError, frames, messages, parcels, stream
from torpor_wire.crypto import Ccm, hmac_sha256


def decoded(value):
    """In the vectors every string is hexadecimal."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if isinstance(value, dict):
        return {key: decoded(item) for key, item in value.items()}
    return unhexlify(value) if isinstance(value, str) else value


def refused(read, *arguments):
    try:
        read(*arguments)
    except WireError:
        return True
    return False


def flipped(data, index):
    return data[:index] + bytes((data[index] ^ 1,)) + data[index + 1 :]


def check_ccm(v):
    cipher = Ccm(v["key"])
    assert cipher.seal(v["nonce"], v["plain"], v["associated"]) == v["sealed"]
    assert cipher.open(v["nonce"], v["sealed"], v["associated"]) == v["plain"]
    for index in range(len(v["sealed"])):
        assert refused(cipher.open, v["nonce"], flipped(v["sealed"], index), v["associated"])


def check_hmac(v):
    assert hmac_sha256(v["key"], v["message"]) == v["tag"]


def check_stream(v):
    assert stream.encode(v["frame"]) == v["bytes"]
    assert stream.Decoder().feed(v["bytes"]) == [v["frame"]]


def check_frame(v):
    keys, frame = {v["fields"][1]: v["key"]}, frames.Frame(*v["fields"])
    assert frames.pack_frame(keys, frame) == v["bytes"]
    assert frames.unpack_frame(keys, v["bytes"]) == frame
    assert all(refused(frames.unpack_frame, keys, flipped(v["bytes"], index)) for index in range(len(v["bytes"])))


def check_parcel(v):
    cipher = Ccm(v["key"])
    assert parcels.seal(cipher, v["kind"], v["path"], v["stamp"], v["plain"]) == v["bytes"]
    assert list(parcels.path_of(v["bytes"])) == v["path"]
    assert parcels.unseal(cipher, v["bytes"]) == (v["stamp"], v["plain"])


def check_record(v):
    assert messages.pack_record(v["kind"], tuple(v["fields"]), v["tail"]) == v["bytes"]
    assert list(messages.unpack_record(v["bytes"])) == v["fields"] + [v["tail"]]


def body_check(shape, pack, unpack):
    def check(v):
        assert pack(shape(*v["fields"])) == v["bytes"]
        assert [list(field) if isinstance(field, tuple) else field for field in unpack(v["bytes"])] == v["fields"]

    return check


CHECKS = {
    "ccm": check_ccm,
    "hmac": check_hmac,
    "stream": check_stream,
    "frame": check_frame,
    "parcel": check_parcel,
    "record": check_record,
    "poll": body_check(frames.Poll, frames.pack_poll, frames.unpack_poll),
    "reply": body_check(frames.Reply, frames.pack_reply, frames.unpack_reply),
    "beacon": body_check(frames.Beacon, frames.pack_beacon, frames.unpack_beacon),
    "report": body_check(messages.Report, messages.pack_report, messages.unpack_report),
    "page": body_check(messages.Page, messages.pack_page, messages.unpack_page),
}

with open(sys.argv[1] + "/vectors/v1.json") as file:
    vectors = decoded(json.load(file))
for name, check in CHECKS.items():
    assert vectors[name]
    for vector in vectors[name]:
        check(vector)
print("passed", sum(len(group) for group in vectors.values()))
