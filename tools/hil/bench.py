"""A bench file: a kind of target, its nodes, what is wired to them, and so what each can show."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torpor.errors import InputError
from torpor.files.tables import read_text
from torpor.site.boards import load_board, parse_board_name
from torpor.site.schema import (
    Key,
    Place,
    as_table,
    boolean,
    choice,
    integer,
    list_of,
    number,
    pin,
    read_keys,
    text,
    unchecked,
    with_pin_names,
)

KINDS = {
    "emulated": "emulated nodes in virtual time, not hardware",
    "processes": "MicroPython processes on stand-in chips, not hardware",
    "rp2040": "a MicroPython image on an emulated RP2040, not hardware",
    "boards": "real boards",
}
# The pins of each part that a node may have.
PARTS = {
    "relay": {"relay"},
    "low_relay": {"low_relay"},
    "thermostat": {"heater", "thermometer"},
    "camera": {"pan", "tilt", "trigger"},
    "held_output": {"held"},
}
_PINS = {name for pins in PARTS.values() for name in pins}
_INSTRUMENTS = {
    "emulated": {"power_switch", "observer", "climate_control"},
    "processes": {"power_switch", "observer", "climate_control", "cable", "watchdog"},
    "rp2040": {"observer", "cable", "watchdog"},
    "boards": {"cable", "watchdog"},
}
_ROLES = {"gateway", "serial", "espnow", "mqtt", "pico", "esp32c3", "mains", "battery", "sht4x"}
CAPABILITIES = _ROLES | set(PARTS) | _INSTRUMENTS["processes"]

_MAX_BYTES = 100_000
_COMMAND = Key(list_of(text(1000), 1), ())
_BENCH_KEYS = {
    "kind": Key(choice(*KINDS)),
    "nodes": Key(unchecked),
    "observer": _COMMAND,
    "pulse_error_us": Key(number(0, 1000), 0.0),
    "mqtt": Key(unchecked, {}),
    "wifi": Key(unchecked, {}),
}
_NODE_KEYS = {
    "board": Key(parse_board_name),
    "link": Key(choice("serial", "espnow", "mqtt"), "espnow"),
    "gateway": Key(boolean, False),
    "power": Key(choice("mains", "battery"), "mains"),
    "sht4x": Key(boolean, False),
    "pins": Key(unchecked, {}),
    "port": Key(text(), ""),
    "power_off": _COMMAND,
    "power_on": _COMMAND,
    "observed": Key(unchecked, {}),
}


@dataclass(frozen=True)
class Wiring:
    """One node of a bench."""

    name: str
    board: str
    link: str
    gateway: bool
    power: str
    sht4x: bool
    pins: dict[str, int]
    port: str
    power_off: tuple[str, ...]
    power_on: tuple[str, ...]
    observed: dict[str, int]  # the observer's channel for each pin

    @property
    def parts(self) -> set[str]:
        return {part for part, pins in PARTS.items() if pins <= self.pins.keys()}


@dataclass(frozen=True)
class Bench:
    path: Path
    kind: str
    nodes: dict[str, Wiring]
    observer: tuple[str, ...]
    pulse_error_us: float
    mqtt: dict[str, Any]
    wifi: dict[str, Any]

    def capabilities(self, node: Wiring) -> set[str]:
        fitted = {
            "gateway": node.gateway,
            "pico": load_board(node.board).chip == "rp2",
            "sht4x": node.sht4x,
            "power_switch": node.power_off,
            "observer": node.observed,
        }
        present = {name for name, is_fitted in fitted.items() if is_fitted}
        return present | node.parts | _INSTRUMENTS[self.kind] | {load_board(node.board).chip, node.link, node.power}

    def closest(self, needs: Iterable[str]) -> tuple[Wiring, set[str]]:
        """The first node that lacks the least, and what it lacks."""
        wanted = set(needs)
        if unknown := wanted - CAPABILITIES:
            raise ValueError(f"no bench has {sorted(unknown)}")
        lacks = [(node, wanted - self.capabilities(node)) for node in self.nodes.values()]
        return min(lacks, key=lambda pair: len(pair[1]))


def load_bench(path: Path) -> Bench:
    place = Place(str(path))
    try:
        values = read_keys(tomllib.loads(read_text(path, _MAX_BYTES)), _BENCH_KEYS, place)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(place, f"is not TOML: {error}") from None
    tables = as_table(values["nodes"], place / "nodes")
    nodes = {name: _read_node(name, table, place / "nodes" / name) for name, table in tables.items()}
    if not nodes:
        raise InputError(place / "nodes", "a bench needs a node")
    values.update({name: as_table(values[name], place / name) for name in ("mqtt", "wifi")}, nodes=nodes)
    bench = Bench(path.resolve(), **values)
    for node in nodes.values():
        if bench.kind == "boards":
            _check_board(bench, node, place / "nodes" / node.name)
        elif bench.kind == "rp2040" and (node.board != "pico" or node.parts - {"relay", "low_relay"}):
            raise InputError(place / "nodes" / node.name, 'an emulated RP2040 is a "pico" with relays alone')
    return bench


def _read_node(name: str, table: Any, place: Place) -> Wiring:
    values = read_keys(table, _NODE_KEYS, place)
    for key, each in (("pins", pin("output", None)), ("observed", Key(integer(), None))):
        keys = with_pin_names(dict.fromkeys(sorted(_PINS), each), load_board(values["board"]).pins.names)
        given = read_keys(values[key], keys, place / key)
        values[key] = {role: at for role, at in given.items() if at is not None}
    for part, pins in PARTS.items():
        if pins & values["pins"].keys() and not pins <= values["pins"].keys():
            raise InputError(place / "pins", f"a {part} needs {', '.join(sorted(pins))}")
    return Wiring(name, **values)


def _check_board(bench: Bench, node: Wiring, place: Place) -> None:
    if not node.port:
        raise InputError(place / "port", "is missing; a real board is flashed through it")
    if bool(node.power_off) != bool(node.power_on):
        raise InputError(place, "a power switch needs both power_off and power_on")
    if node.link == "mqtt" and not (bench.mqtt and bench.wifi):
        raise InputError(place / "link", "needs the tables [mqtt] and [wifi]")
    outputs = node.pins.keys() - {"thermometer"}
    if node.observed and not (bench.observer and node.observed.keys() == outputs):
        raise InputError(place / "observed", f"needs an observer, and a channel for each of {sorted(outputs)}")
