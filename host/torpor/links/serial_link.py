"""Frames on one open serial port."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress

import serial

from torpor.links.ports import close_port
from torpor_wire import stream

_MAX_UNSENT = 16


class SerialLink:
    """Lasts until the port fails or is closed, and a half frame goes with it. Callbacks come on its own thread.

    Reading and writing each have a thread, since not every pyserial URL has a descriptor to wait on.
    """

    def __init__(
        self, port: serial.Serial, on_frames: Callable[["SerialLink", list[bytes]], None], on_lost: Callable[[], None]
    ) -> None:
        self._port = port
        self._on_frames = on_frames
        self._on_lost = on_lost
        self._unsent: queue.Queue[bytes] = queue.Queue(_MAX_UNSENT)
        self._ending = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def send(self, address: int, frame: bytes) -> None:
        self._post(stream.encode(frame))

    def _post(self, data: bytes) -> None:
        with suppress(queue.Full):
            self._unsent.put_nowait(data)

    def _read(self) -> None:
        writer = threading.Thread(target=self._write, daemon=True)
        writer.start()
        decoder = stream.Decoder()
        with suppress(OSError):
            while not self._ending.is_set():
                found = decoder.feed(self._port.read(max(1, self._port.in_waiting)))
                # What the decoder drops is passed on empty, so that it is counted.
                found, decoder.dropped = found + [b""] * decoder.dropped, 0
                if found:
                    self._on_frames(self, found)
        self.close()
        writer.join()
        close_port(self._port)
        self._on_lost()

    def _write(self) -> None:
        with suppress(OSError):
            while (data := self._unsent.get()) and not self._ending.is_set():
                self._port.write(data)
        self._ending.set()

    def close(self) -> None:
        """`on_lost` follows once the port is free."""
        self._ending.set()
        self._post(b"")

    def wait_closed(self, seconds: float) -> None:
        self._reader.join(seconds)
