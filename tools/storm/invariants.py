"""What must hold through any trouble. Each watcher follows a run from outside and lists what was broken."""

import gc
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from storm.sites import MIN_SPAN_S
from torpor.emulate.emulation import Emulation
from torpor.emulate.tally import held_runs
from torpor.emulate.unit import Unit
from torpor.store.history import readings
from torpor_wire import frames, parcels
from torpor_wire.batches import unpack_batch

_LONGEST_LOOP_MS = 3600_000
_LOOK_MS = 300_000
_VALUES = 12_000  # hundredths of a degree that an SHT4x can tell apart above zero


class Commands:
    """No accepted command is lost or applied twice, and the host's word on each is true."""

    def __init__(self, run: Emulation) -> None:
        self._run = run

    def broken(self) -> Iterator[str]:
        run = self._run
        counts = run.tally.commands()
        if counts["pending"] or counts["applied_twice"]:
            yield f"commands: {counts}"
        taken = {action for unit in run.world.units.values() for action in unit.ledger.actions_taken}
        for command, expires, status in run.store.rows("SELECT id, expires, status FROM commands"):
            if status == "pending" or (expires and command in taken and status != "applied"):
                yield f"commands: the host calls {command} {status}"


class Readings:
    """Each sensor counts upwards. Only the loss of retained memory excuses a gap."""

    def __init__(self, run: Emulation) -> None:
        self._run = run
        self._taken: dict[Unit, int] = defaultdict(int)
        self._excused: dict[Unit, set[int]] = defaultdict(set)
        for unit in run.world.units.values():
            run.world.sources[unit.config.id, "climate", "temperature"] = lambda _, unit=unit: self._next(unit)  # type: ignore[misc]
            unit.on_memory_lost = lambda unit=unit: self._excused[unit].update(self._held(unit, -1))  # type: ignore[misc]

    def _held(self, unit: Unit, first_run: int = 0) -> list[int]:
        batches = [batch for run in held_runs(unit)[first_run:] for batch in run.batches]
        return [value for batch in batches for _, channel, value in unpack_batch(batch) if channel == 0]

    def _next(self, unit: Unit) -> float:
        self._taken[unit] += 1
        assert self._taken[unit] < _VALUES, "the run is too long to tell its readings apart"
        return self._taken[unit] / 100

    def broken(self) -> Iterator[str]:
        for unit, taken in self._taken.items():
            rows = readings(self._run.store, [unit.address])
            stored = [round(100 * row.value) for row in rows if row.quantity == "temperature"]
            if len(set(stored)) != len(stored):
                yield f"readings: {unit.name} has {len(stored) - len(set(stored))} stored twice"
            if lost := set(range(1, taken + 1)) - set(stored) - self._excused[unit] - set(self._held(unit)):
                yield f"readings: {unit.name} lost {len(lost)}, from number {min(lost)}"


class Relays:
    """No span is under its minimum, except an ON that a reset cuts short."""

    def __init__(self, run: Emulation) -> None:
        self._switches: dict[str, list[tuple[float, bool]]] = defaultdict(list)
        self._resets: dict[str, list[float]] = defaultdict(list)
        run.world.watchers.append(self._on_event)

    def _on_event(self, time: float, unit: Unit, event: str, details: dict[str, Any]) -> None:
        if event == "relay" and details["device"] == "fan":
            self._switches[unit.name].append((time, details["on"]))
        elif event in ("boot", "power"):
            self._resets[unit.name].append(time)

    def broken(self) -> Iterator[str]:
        for name, switches in self._switches.items():
            for (start, on), (end, _) in pairwise(switches):
                by_reset = on and any(abs(reset - end) < 1000 for reset in self._resets[name])
                if end - start < 1000 * MIN_SPAN_S and not by_reset:
                    yield f"relays: {name} was {'on' if on else 'off'} for {(end - start) / 1000:.1f} s"


class Nonces:
    """One nonce never seals two messages."""

    def __init__(self, run: Emulation) -> None:
        self._tags: dict[bytes, bytes] = {}
        self._repeats: set[int] = set()
        run.world.taps.append(self._on_frame)

    def _on_frame(self, sender: Unit | None, frame: bytes) -> None:
        kind, body = frame[0] & 15, frame[6:-4]
        unpack = {frames.POLL: frames.unpack_poll, frames.REPLY: frames.unpack_reply}.get(kind)
        carried = unpack(body).parcels if unpack else [body] * (kind == frames.DIRECT)  # type: ignore[attr-defined]
        for parcel in carried:
            if parcel[0] == parcels.LETTER:  # only an envelope, with no nonce of its own
                parcel = parcels.open_letter(parcel)[2]
            stamp = parcel[2 + 2 * parcel[1] :][:8]
            if self._tags.setdefault(parcel[:1] + parcel[2:4] + stamp, parcel[-8:]) != parcel[-8:]:
                self._repeats.add(parcels.path_of(parcel)[0])

    def broken(self) -> Iterator[str]:
        return (f"nonces: one repeated for address {address}" for address in sorted(self._repeats))


class Loops:
    """No node stays its own ancestor for an hour."""

    def __init__(self, run: Emulation) -> None:
        self._world = run.world
        self._since: dict[int, float] = {}
        self._lasting: set[int] = set()
        self._look(None)

    def _look(self, _: None) -> None:
        world = self._world
        parents = {unit.address: unit.node.net.uplink.parent for unit in world.units.values() if unit.node}
        looped = set()
        for address in parents:
            above = address
            for _hop in parents:
                above = parents.get(above, frames.HOST)
                if above == address:
                    looped.add(address)
        self._since = {address: self._since.get(address, world.now) for address in looped}
        self._lasting |= {address for address, since in self._since.items() if world.now - since > _LONGEST_LOOP_MS}
        world.at(world.now + _LOOK_MS, self._look)

    def broken(self) -> Iterator[str]:
        return (f"loops: address {address} was in one for over an hour" for address in sorted(self._lasting))


class Returns:
    """Once the trouble is over every node is back, as the host wants it, and none has crashed."""

    def __init__(self, run: Emulation) -> None:
        self._run = run

    def broken(self) -> Iterator[str]:
        assert self._run.controller
        for unit in self._run.world.units.values():
            if not self._run.controller.by_name[unit.name].online:
                yield f"returns: {unit.name} is not back"
            if unit.crashes:
                yield f"crashes: {unit.name}: {unit.crashes[0].strip().splitlines()[-1]}"


class Memory:
    """What a node or the controller holds in calm times does not depend on how long it has run."""

    def __init__(self, run: Emulation) -> None:
        self._run = run

    def broken(self) -> Iterator[str]:
        units = self._run.world.units.values()
        for unit in units:
            # Each device holds about 100, and the first seven are allowed for.
            most = 700 + 40 * len(units) + 100 * max(0, len(unit.node.devices.all) - 7 if unit.node else 0)
            if unit.node and (count := _items_held(unit.node, "torpor_node")) > most:
                yield f"memory: {unit.name} holds {count} items"
        if (count := _items_held(self._run.controller, "torpor.control")) > 600 * len(units) + 10 * len(units) ** 2:
            yield f"memory: the controller holds {count} items"


def _items_held(root: object, package: str) -> int:
    seen, waiting, count = set(), [root], 0
    while waiting:
        item = waiting.pop()
        count += 1
        ours = type(item).__module__.startswith((package, "torpor_node.net", "torpor.store.journal"))
        if id(item) not in seen and (ours or isinstance(item, list | dict | set | tuple | deque)):
            seen.add(id(item))
            waiting += gc.get_referents(item)
    return count


ALL = (Commands, Readings, Relays, Nonces, Loops, Returns, Memory)
