"""Reading one node's table."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from importlib import import_module
from typing import Any

from torpor.errors import InputError, suggest
from torpor.resources import extensions
from torpor.site.boards import DEFAULT_BOARD, MOST_POWER_DBM, Board, load_board, parse_board_name
from torpor.site.model import Device, Kind, NodeConfig, Quantity
from torpor.site.pins import check_pins
from torpor.site.schema import (
    Key,
    Place,
    as_table,
    boolean,
    check_name,
    choice,
    duration,
    fold_keys,
    integer,
    list_of,
    number,
    pin,
    pin_parser,
    read_keys,
    text,
    unchecked,
    with_pin_names,
)

MAX_DEVICES = 16
OFFSET = Key(number(-10_000, 10_000), 0.0, live=True)
MAX_TOLERANCE = 1e9
SAMPLE_PERIODS = (1, 86400)
STALENESSES = (10, 6 * 3600)
TOLERANCE = Key(number(0, MAX_TOLERANCE), None, live=True)
# What `init` writes. [defaults] may name these whether or not a node measures them.
USUAL_TOLERANCES = {"temperature": 0.2, "humidity": 2, "pressure": 1, "co2": 50, "lux": 50}


def _position(value: Any) -> tuple[float, ...]:
    return (*list_of(number(-1e7, 1e7), 2, 3)(value), 0.0)[:3]


# Keys that [defaults] may hold too.
SHARED_KEYS = {
    "board": Key(parse_board_name, DEFAULT_BOARD),
    "power": Key(choice("battery", "mains"), None),
    "battery_mah": Key(number(1, 1e6), 2500.0, live=True),
    "battery_usable": Key(number(1, 100), 85.0),
    "battery_self_discharge": Key(number(0, 100), 1.5),
    "battery_days": Key(number(1, 36_500), 365.0, live=True),
    "max_staleness": Key(duration(*STALENESSES), 600.0, live=True),
    "popularity": Key(number(0, 1e6), 1.0, live=True),
    "sample_period": Key(duration(*SAMPLE_PERIODS), 60.0, live=True),
    "board_overhead_ua": Key(number(0, 1e6), None),
    "boot_mc": Key(number(0.1, 10_000), None),
    "max_power_dbm": Key(number(2, MOST_POWER_DBM), None),
}
NODE_KEYS = SHARED_KEYS | {
    "id": Key(text(64), None),
    "label": Key(text(64), "", live=True),
    "area": Key(text(64), None),
    "position": Key(_position, None),
    "allow_pins": Key(unchecked, []),
    "gateway": Key(boolean, False),
    "link": Key(choice("espnow", "serial", "mqtt"), None),
    "port": Key(text(), None),
    "uart": Key(unchecked, None),
    "devices": Key(unchecked, {}),
}
_UART_KEYS = {
    "id": Key(integer(0, 2), 1),
    "tx": pin("output"),
    "rx": pin("input"),
    "baud": Key(integer(9600, 3_000_000), 115_200),
}


def read_node(name: str, raw: dict[str, Any], place: Place) -> NodeConfig:
    check_name(name, place)
    offset_keys = {key: OFFSET for key in raw if key.endswith("_offset")}
    tolerances = tolerance_keys(raw)
    values = read_keys(raw, NODE_KEYS | offset_keys | tolerances, place)
    board = _with_own_figures(load_board(values["board"]), values)
    link = values["link"] or ("serial" if values["gateway"] or not board.radio else "espnow")
    devices = _read_devices(values["devices"], board, place / "devices")
    mains = values["power"] == "mains" or (values["power"] is None and (link == "serial" or values["gateway"]))
    node = NodeConfig(
        name=name,
        id=values["id"] or name,
        board=board,
        position=values["position"],
        mains=mains,
        link=link,
        gateway=values["gateway"],
        port=values["port"],
        uart=_read_uart(values["uart"], board, place / "uart"),
        battery_mah=values["battery_mah"],
        battery_usable=values["battery_usable"],
        battery_self_discharge=values["battery_self_discharge"],
        battery_days=values["battery_days"],
        max_staleness=values["max_staleness"],
        popularity=values["popularity"],
        sample_period=values["sample_period"],
        overhead_known=not board.bare or values["board_overhead_ua"] is not None,
        boot_mc=values["boot_mc"],
        label=values["label"],
        area=values["area"] or None,
        allow_pins=_read_allowed(values["allow_pins"], board, place),
        offsets={key.removesuffix("_offset"): values[key] for key in offset_keys},
        tolerances={key.removesuffix("_tolerance"): values[key] for key in tolerances},
        devices=devices,
        quantities=_name_quantities(devices),
        raw=raw,
        place=place,
    )
    check_known(offset_keys, node.quantity_settings(), place)
    _check_link(node)
    check_pins(node)
    return node


def tolerance_keys(raw: dict[str, Any]) -> dict[str, Key]:
    return {key: TOLERANCE for key in raw if key.endswith("_tolerance")}


def check_known(keys: Iterable[str], known: Collection[str], place: Place) -> None:
    """For keys that are named after a quantity."""
    for key in keys:
        if key not in known:
            raise InputError(place / key, f"unknown key; {suggest(key, [*NODE_KEYS, *known])}")


def _with_own_figures(board: Board, values: dict[str, Any]) -> Board:
    currents = board.currents.plus((values["board_overhead_ua"] or 0) / 1000)
    return replace(board, currents=currents).capped(values["max_power_dbm"])


def _read_uart(raw: Any, board: Board, place: Place) -> dict[str, int] | None:
    return None if raw is None else read_keys(raw, with_pin_names(_UART_KEYS, board.pins.names), place)


def _read_allowed(raw: Any, board: Board, place: Place) -> tuple[int, ...]:
    keys = {"allow_pins": Key(list_of(pin_parser(board.pins.names)))}
    return tuple(read_keys({"allow_pins": raw}, keys, place)["allow_pins"])


def _check_link(node: NodeConfig) -> None:
    title = node.board.title
    if node.has_radio and not node.board.radio:
        key = "gateway" if node.gateway else "link"
        raise InputError(node.place / key, f"the {title} has no ESP-NOW radio")
    if node.link == "mqtt" and not node.board.wifi:
        raise InputError(node.place / "link", f"the {title} has no Wi-Fi")
    if node.gateway and not node.wired:
        raise InputError(node.place / "link", 'a gateway reaches the host by "serial" or "mqtt"')
    if not node.mains:
        if node.gateway or node.link == "serial":
            raise InputError(node.place / "power", 'a gateway or a node on a cable stays awake, so needs "mains"')
        for device in node.devices.values():
            if device.kind.needs_mains:
                raise InputError(device.place, f'a node with a {device.driver} needs power = "mains"')


def _read_devices(raw: Any, board: Board, place: Place) -> dict[str, Device]:
    if len(as_table(raw, place)) > MAX_DEVICES:
        raise InputError(place, f"a node has at most {MAX_DEVICES} devices")
    devices = {}
    for name, table in raw.items():
        here = place / name
        if not re.fullmatch(r"[\w-]{1,24}", name) or name.lower() in NODE_KEYS:
            raise InputError(here, "a device's name is up to 24 letters, digits, - or _, and not a node's key")
        given = fold_keys(table, here)
        if "driver" not in given:
            raise InputError(here / "driver", "is missing")
        driver = str(given.pop("driver")).strip().lower()
        kind = find_kind(driver, here / "driver")
        values = kind.read(given, board, here)
        devices[name] = Device(name, driver, kind, values, here)
    return devices


def _name_quantities(devices: dict[str, Device]) -> dict[str, Quantity]:
    """A measured field goes by its own name unless that is taken, and a device's state by the device's."""
    quantities: dict[str, Quantity] = {}
    for device in devices.values():
        fields = device.kind.fields(device)
        for field_name in fields if device["report"] is None else dict.fromkeys(device["report"]):
            if field_name not in fields:
                raise InputError(device.place / "report", f"no field {field_name!r}; {suggest(field_name, fields)}")
            field = fields[field_name]
            name = device.name if field_name == "state" else field_name if field.measured else ""
            if not name or name in quantities:
                name = f"{device.name}.{field_name}"
            quantities[name] = Quantity(name, device.name, field_name, field)
    return quantities


def find_kind(driver: str, place: object) -> Kind:
    modules = extensions("torpor.devices")
    if driver not in modules:
        raise InputError(place, f"no driver is called {driver!r}; {suggest(driver, modules)}")
    kind: Kind = import_module(modules[driver]).KIND
    return kind
