"""AES-128-CCM (RFC 3610) and HMAC-SHA-256 (RFC 2104): native on CPython, composed on MicroPython."""

import sys

if sys.implementation.name == "micropython":
    from torpor_wire.crypto_board import Ccm, hmac_sha256, same
else:
    from torpor_wire.crypto_host import Ccm, hmac_sha256, same  # type: ignore[assignment]

__all__ = ["Ccm", "hmac_sha256", "same"]
