"""The primitives from OpenSSL."""

import hmac
from functools import lru_cache
from hashlib import sha256
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from torpor_wire import WireError


def same(a: bytes, b: bytes) -> bool:
    return hmac.compare_digest(a, b)


@lru_cache(maxsize=16)
def _keyed(key: bytes) -> tuple[Any, Any]:
    block = key.ljust(64, b"\0")
    return sha256(bytes(byte ^ 0x36 for byte in block)), sha256(bytes(byte ^ 0x5C for byte in block))


@lru_cache(maxsize=256)  # in the emulator, each hearer checks the tag that the sender has just made
def hmac_sha256(key: bytes, message: bytes) -> bytes:
    """For keys of up to 64 bytes. It runs for every frame, and keying once is faster than `hmac.digest`."""
    inner, outer = _keyed(key)
    inner, outer = inner.copy(), outer.copy()
    inner.update(message)
    outer.update(inner.digest())
    return outer.digest()


class Ccm:
    def __init__(self, key: bytes) -> None:
        self._cipher = AESCCM(key, tag_length=8)

    def seal(self, nonce: bytes, plain: bytes, associated: bytes = b"") -> bytes:
        return self._cipher.encrypt(nonce, plain, associated)

    def open(self, nonce: bytes, sealed: bytes, associated: bytes = b"") -> bytes:
        try:
            return self._cipher.decrypt(nonce, sealed, associated)
        except InvalidTag:
            raise WireError("bad seal")
