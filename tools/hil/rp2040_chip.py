"""An emulated Pico as a process: rp2040_chip.py IMAGE PORT [PIN ...].

Its USB serial is linked at PORT. It prints its pins as a bench's observer does. A floating pin reads low, or high if it
is among the PINs.
"""

import asyncio
import sys
import time
from functools import partial
from pathlib import Path

from rp2040py.boards import BOARDS, resolve_firmware
from rp2040py.cli.pty_repl import PtyInteractiveRepl
from rp2040py.device.mp_device import MicroPythonDevice
from rp2040py.gpio_pin import GPIOPinState

_DRIVEN = (GPIOPinState.LOW, GPIOPinState.HIGH)


def _print_level(pin: int, is_pulled_up: bool, state: GPIOPinState, _was: GPIOPinState | None = None) -> None:
    level = state if state in _DRIVEN else is_pulled_up
    print(pin, int(level), time.monotonic_ns() // 1000, flush=True)


async def run(image: Path, port: Path, pulled_up: set[int]) -> None:
    # A name that is no file would be taken for a version, and downloaded.
    device = MicroPythonDevice(board=resolve_firmware(BOARDS["pico"], "micropython", str(image.resolve(strict=True))))
    cable = PtyInteractiveRepl(device.cdc, device.simulator, on_quit=sys.exit)
    await cable.start()
    await device.astart()
    port.symlink_to(str(cable.slave_path))
    for number, pin in enumerate(device.mcu.gpio):
        listener = partial(_print_level, number, number in pulled_up)
        pin.add_listener(listener)
        listener(pin.value)
    while device.simulator.executing:
        await asyncio.sleep(0.1)
    print(f"the chip has stopped: {device.simulator.engine_room_error}")


if __name__ == "__main__":
    asyncio.run(run(Path(sys.argv[1]), Path(sys.argv[2]), set(map(int, sys.argv[3:]))))
