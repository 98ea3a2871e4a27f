"""The emulator's end of firmware/standins/tethered.py: a `Node` whose steps are taken by a MicroPython process."""

import json
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

from toolchain import find_program
from torpor.emulate.unit import Unit
from torpor.flash.build import build_release, loader_files, sources_of
from torpor.site.memory import port_extras
from torpor_node import slots
from torpor_node.memory import COLLECT_EVERY_BYTES

# The firmware takes 1.44 to 1.49 times as much on the 64-bit unix port as on a 32-bit build with single floats.
# Words double, but bytecode, names and frames do not, so allowing 2 would flatter it.
WORD_FACTOR = 1.5
_SCRIPT = Path(__file__).parents[2] / "firmware" / "standins" / "tethered.py"
_ALWAYS = ("torpor_node.node", "torpor_node.ports")
_IN_AN_UPDATE = ("torpor_node.update", "torpor_node.download")


class Died(BaseException):
    """Not an Exception, which the emulator would take for a crash and start the node again."""


@cache
def _own_bytes(program: str) -> int:
    """What the script at the other end takes, which a board does not have."""
    return int(subprocess.run([program, str(_SCRIPT), "weigh"], capture_output=True, check=True).stdout)


class Tether:
    def __init__(self, unit: Unit, folder: Path, chip_heap: int, updater: bool) -> None:
        """Sizes are a chip's bytes. It imports the port too, and perhaps the code that a node loads for an update."""
        self.weighings: list[int] = []  # bytes in use after a collection
        self.wants_weighing = False
        self.mains = unit.config.mains
        self._unit = unit
        self._links = {part: link for part in ("radio", "host_link") if (link := getattr(unit, part))}
        site = unit.world.site
        firmware = loader_files() | {slots.bundle(0): build_release(site, unit.config).stream}
        for name, content in (unit.files.contents | firmware).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        wanted = _ALWAYS + _IN_AN_UPDATE * updater
        never = {f"torpor_node.{name}" for name, loaded in port_extras(site, unit.config).items() if not loaded}
        self._modules = [
            name for name in sources_of(site, unit.config) if name.startswith(wanted) and name not in never
        ]
        program = find_program("micropython") or "micropython"
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self._own_bytes = _own_bytes(program)
        command = [program, "-X", f"heapsize={int(WORD_FACTOR * chip_heap) + self._own_bytes}", str(_SCRIPT)]
        self._process = subprocess.Popen(command, cwd=folder, env={}, **pipes)
        self._started = False

    def step(self) -> tuple[int, int]:
        if not self._started:
            self._started = True
            return self._serve()
        heard = [part for part, link in self._links.items() if link.has_frames]
        self._answer([self._unit.ticks_ms(), self._unit.pins.changes(), heard, self.wants_weighing])
        self.wants_weighing = False
        return self._serve()

    def _serve(self) -> tuple[int, int]:
        """Carry out the node's calls until it waits."""
        assert self._process.stdout
        while (line := self._process.stdout.readline()).startswith(b"["):
            asks, call = json.loads(line)
            if call[0] == "wait":
                return call[1], call[2]
            result = self._call(*call)
            if asks:
                self._answer(result)
        raise Died((line + self._process.stdout.read()).decode())

    def _answer(self, content: object) -> None:
        assert self._process.stdin
        text = json.dumps(content).encode()
        self._process.stdin.write(b"%6d%b" % (len(text), text))
        self._process.stdin.flush()

    def _call(self, what: str, *arguments: Any) -> object:
        match what, arguments:
            case "start", _:
                reply_ms = {part: link.reply_ms for part, link in self._links.items()}
                return [self._unit.ticks_ms(), reply_ms, self._modules, int(WORD_FACTOR * COLLECT_EVERY_BYTES)]
            case "heap", (used,):
                self.weighings.append(round((used - self._own_bytes) / WORD_FACTOR))
            case "receive", (part,):
                received = self._links[part].receive()
                return received and [received[0].hex(), *received[1:]]
            case "send", (part, address, frame):
                self._links[part].send(address, bytes.fromhex(frame))
            case "bus", ((kind, *pins), method, *rest):
                try:
                    return _use_bus(getattr(getattr(self._unit.pins, kind)(*pins), method), method, rest)
                except OSError:
                    return None
            case part, (method, *rest):
                return getattr(getattr(self._unit, part), method)(*rest)
        return None

    def close(self) -> None:
        with self._process:
            self._process.kill()


def _use_bus(call: Any, method: str, arguments: list[Any]) -> object:
    """Bytes travel as hex, and None stands for an OSError."""
    if method == "scan":
        return [address.hex() for address in call()]
    if method == "readinto":
        buffer = bytearray(*arguments)
        call(buffer)
        return buffer.hex()
    result = call(*[bytes.fromhex(each) if isinstance(each, str) else each for each in arguments])
    return result.hex() if isinstance(result, bytes) else True if result is None else result
