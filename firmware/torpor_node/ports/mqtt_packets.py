"""The packets of MQTT 3.1.1 that a node needs. No I/O and no clock."""

import struct

CONNACK = 2
PUBLISH = 3
SUBACK = 9
PINGRESP = 13
OVERSIZE = 16  # not in MQTT: a publication too large to keep

PINGREQ = b"\xc0\x00"
DISCONNECT = b"\xe0\x00"
_RETAIN = 1


def _packet(first: int, body: bytes) -> bytes:
    head = [first]
    size = len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes(head + [size]) + body


def _string(data: bytes) -> bytes:
    return struct.pack(">H", len(data)) + data


def connect(client: bytes, keepalive_s: int, user: bytes, password: bytes) -> bytes:
    flags, payload = 0x02, _string(client)  # a clean session
    if user:
        flags, payload = flags | 0x80, payload + _string(user)
        if password:
            flags, payload = flags | 0x40, payload + _string(password)
    return _packet(0x10, _string(b"MQTT") + struct.pack(">BBH", 4, flags, keepalive_s) + payload)


def subscribe(topic: bytes) -> bytes:
    return _packet(0x82, b"\x00\x01" + _string(topic) + b"\x00")


def publish(topic: bytes, payload: bytes) -> bytes:
    return _packet(0x30, _string(topic) + payload)


class Parser:
    """Reads what a broker sends to a client with one subscription, at QoS 0. Anything else raises ValueError."""

    def __init__(self, topic: bytes, max_payload: int) -> None:
        self._topic = _string(topic)
        self._max_body = len(self._topic) + max_payload
        self._data = b""
        self._skip = 0

    def feed(self, data: bytes) -> list[tuple[int, bytes]]:
        """Each whole packet's kind, with its return code or payload. Retained publications are left out."""
        self._data += data
        packets: list[tuple[int, bytes]] = []
        while True:
            skipped = min(self._skip, len(self._data))
            self._data, self._skip = self._data[skipped:], self._skip - skipped
            start, size = self._header()
            if not start:
                return packets
            first = self._data[0]
            if size > self._max_body:
                if first & ~_RETAIN != PUBLISH << 4:
                    raise ValueError("oversize packet")
                packets.append((OVERSIZE, b""))
            elif len(self._data) < start + size:
                return packets
            elif first != PUBLISH << 4 | _RETAIN:
                packets.append(self._read(first, self._data[start : start + size]))
            self._skip = start + size

    def _header(self) -> tuple[int, int]:
        """Where the body starts (0 if that is not known yet), and its size."""
        size = 0
        for index, byte in enumerate(self._data[1:5]):
            size |= (byte & 127) << 7 * index
            if byte < 128:
                return index + 2, size
        if len(self._data) >= 5:
            raise ValueError("bad packet length")
        return 0, 0

    def _read(self, first: int, body: bytes) -> tuple[int, bytes]:
        if first == PUBLISH << 4 and body.startswith(self._topic):
            return PUBLISH, body[len(self._topic) :]
        if (first, len(body)) in ((CONNACK << 4, 2), (SUBACK << 4, 3), (PINGRESP << 4, 0)):
            return first >> 4, body[-1:]
        raise ValueError("unexpected packet")
