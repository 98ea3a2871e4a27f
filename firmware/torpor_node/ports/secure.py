"""TLS on a socket that does not block. The handshake goes on inside later reads and writes."""

from binascii import a2b_base64

import tls

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_UTC_TIME = b"\x17\x0d"


def valid_from(certificate: bytes) -> tuple:
    """The start of a DER certificate's validity, as `RTC.datetime` takes it; empty if it cannot be found."""
    for validity in (b"\x30\x1e", b"\x30\x20"):
        at = certificate.find(validity + _UTC_TIME) + 4
        digits = certificate[at : at + 12] if at >= 4 else b""
        if len(digits) == 12 and digits.isdigit():
            year, month, day, hour, minute, second = [int(digits[n : n + 2]) for n in range(0, 12, 2)]
            if year < 50 and 1 <= month <= 12:  # from 50 on it means the last century
                return (2000 + year, month, day, 0, hour, minute, second, 0)
    return ()


def wrap(connection: object, host: str, authorities: str, set_date: "Callable[[tuple], None]") -> object:
    """`authorities` is PEM text. A board has no store of its own, and never talks to a broker unchecked."""
    context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
    context.verify_mode = tls.CERT_REQUIRED  # type: ignore[attr-defined]
    blocks = authorities.split("-----BEGIN CERTIFICATE-----")[1:]
    if not blocks:
        raise ValueError("TLS needs the certificate of the broker's authority")
    for block in blocks:
        context.load_verify_locations(a2b_base64(block.split("-----")[0]))
    starts = []

    def follow_date(certificate: bytes, depth: int) -> int:
        # A board has no calendar, so every certificate would lie in its future. It takes the date from the
        # newest in the chain, for the next attempt. Signatures and the name are checked all the same.
        starts.append(valid_from(bytes(certificate)))
        if depth == 0 and max(starts):
            set_date(max(starts))
        return 0

    context.verify_callback = follow_date  # type: ignore[attr-defined]
    return context.wrap_socket(connection, server_hostname=host, do_handshake_on_connect=False)
