"""The primitives from what stock MicroPython has: AES in ECB and CBC modes, and SHA-256."""

from hashlib import sha256

from cryptolib import aes

from torpor_wire import WireError

_ECB = 1
_CBC = 2
_TAG = 8


def _xor(data: bytes, mask: bytes) -> bytes:
    # One big-integer operation runs in C; a loop over the bytes would not.
    size = len(data)
    return (int.from_bytes(data, "big") ^ int.from_bytes(mask[:size], "big")).to_bytes(size, "big")


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 16)


def same(a: bytes, b: bytes) -> bool:
    difference = len(a) ^ len(b)
    for x, y in zip(a, b):
        difference |= x ^ y
    return difference == 0


def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """For keys of up to 64 bytes."""
    block = key + bytes(64 - len(key))
    inner = sha256(_xor(block, b"\x36" * 64) + message).digest()
    return sha256(_xor(block, b"\x5c" * 64) + inner).digest()


class Ccm:
    """With a 13-byte nonce and an 8-byte tag."""

    def __init__(self, key: bytes) -> None:
        self._key = key

    def seal(self, nonce: bytes, plain: bytes, associated: bytes = b"") -> bytes:
        stream = self._stream(nonce, len(plain))
        return _xor(plain, stream[16:]) + _xor(self._mac(nonce, plain, associated), stream)

    def open(self, nonce: bytes, sealed: bytes, associated: bytes = b"") -> bytes:
        if len(sealed) >= _TAG:
            stream = self._stream(nonce, len(sealed) - _TAG)
            plain = _xor(sealed[:-_TAG], stream[16:])
            if same(_xor(sealed[-_TAG:], stream), self._mac(nonce, plain, associated)):
                return plain
        raise WireError("bad seal")

    def _stream(self, nonce: bytes, size: int) -> bytes:
        counters = b"".join([b"\x01" + nonce + n.to_bytes(2, "big") for n in range((size + 31) // 16)])
        return aes(self._key, _ECB).encrypt(counters)

    def _mac(self, nonce: bytes, plain: bytes, associated: bytes) -> bytes:
        blocks = (b"\x59" if associated else b"\x19") + nonce + len(plain).to_bytes(2, "big")
        if associated:
            blocks += _padded(len(associated).to_bytes(2, "big") + associated)
        return aes(self._key, _CBC, bytes(16)).encrypt(blocks + _padded(plain))[-16:-_TAG]
