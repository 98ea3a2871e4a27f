"""Frames on a byte stream that is shared with boot banners and the REPL's Ctrl-C.

A frame of at most 250 bytes leaves at least six byte values unused. Two of those stand in for the delimiter and for
Ctrl-C, and are sent first. The overhead is thus always four bytes, which keeps a frame inside an ESP's stdin ring.
"""

from torpor_wire.frames import MAX_FRAME

_DELIMITER = b"\x00"
_CTRL_C = b"\x03"
_MAX_RUN = MAX_FRAME + 2


def encode(frame: bytes) -> bytes:
    if len(frame) > MAX_FRAME:
        raise ValueError("frame too long")
    spare = b""
    value = 256
    while len(spare) < 2:
        value -= 1
        if bytes((value,)) not in frame:
            spare += bytes((value,))
    return _DELIMITER + spare + frame.replace(_DELIMITER, spare[:1]).replace(_CTRL_C, spare[1:]) + _DELIMITER


class Decoder:
    """Cuts a stream into candidate frames. Noise comes out as a candidate too, and then fails its tag."""

    def __init__(self) -> None:
        self._run = b""
        self.dropped = 0

    def feed(self, data: bytes) -> list[bytes]:
        runs = (self._run + data).split(_DELIMITER)
        self._run = runs.pop()[: _MAX_RUN + 1]
        frames = []
        for run in runs:
            if 2 < len(run) <= _MAX_RUN:
                frames.append(run[2:].replace(run[:1], _DELIMITER).replace(run[1:2], _CTRL_C))
            elif run:
                self.dropped += 1
        return frames
