"""Picos emulated instruction by instruction, on a real MicroPython image."""

import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from hil.bench import Bench
from hil.boards import Observer, RealBoard

_CHIP = Path(__file__).with_name("rp2040_chip.py")


def fit(image: Path, bench: Bench, folder: Path, stack: ExitStack) -> dict[str, RealBoard]:
    """Each chip is a port and its own observer, so it is driven as a real board is."""
    boards: dict[str, RealBoard] = {}
    for name, node in bench.nodes.items():
        port = folder / f"port{len(boards)}"
        pulled_up = [pin for role, pin in node.pins.items() if role == "low_relay"]
        command = map(str, [sys.executable, _CHIP, image, port, *pulled_up])
        chip = stack.enter_context(closing(Observer(command, folder)))
        boards[name] = RealBoard(replace(node, port=str(port), observed=node.pins), folder, chip)
    return boards
