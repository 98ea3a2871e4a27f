"""A site as loaded and checked, and what its devices' kinds must tell of them. Spans of time are in seconds."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal
from zoneinfo import ZoneInfo

from torpor.errors import InputError, suggest
from torpor.site.boards import Board
from torpor.site.schema import Key, PinUse, Place, list_of, read_keys, text, with_pin_names

_HOURS_A_MONTH = 730.5


@dataclass(frozen=True)
class Field:
    """A value that a device records. It travels as a whole number of 1/`scale` units."""

    unit: str = ""
    scale: int = 1
    device_class: str | None = None  # Home Assistant's
    measured: bool = True  # false for a state, which takes no offset
    labels: tuple[str, ...] = ()  # of the values 0, 1, ..., where they are states
    possible: tuple[float, float] | None = None  # the least and the most that can be true, if its driver may not know
    is_total: bool = False  # it adds up
    in_settings: bool = False  # its channel is, since a changed spec has the first release rebuild the device


@dataclass(frozen=True)
class Device:
    name: str
    driver: str
    kind: "Kind"
    values: dict[str, Any]
    place: Place
    notes: dict[str, str] = field(default_factory=dict)  # what `Kind.interpret` kept of commands

    def __getitem__(self, key: str) -> Any:
        return self.values[key]


@dataclass(frozen=True)
class Quantity:
    """A field of a device that is reported to the host, under the name that users see."""

    name: str
    device: str
    field_name: str
    field: Field


@dataclass(frozen=True)
class NodeConfig:
    name: str
    id: str  # outlives a change of name
    board: Board  # with the user's overhead, boot cost and cap on power applied
    position: tuple[float, float, float] | None
    mains: bool
    link: str
    gateway: bool
    port: str | None
    uart: dict[str, int] | None
    battery_mah: float
    battery_usable: float  # per cent
    battery_self_discharge: float  # per cent a month
    battery_days: float
    max_staleness: float
    popularity: float
    sample_period: float
    overhead_known: bool
    boot_mc: float | None  # of its least wake from deep sleep, if the user has measured that
    label: str
    area: str | None
    allow_pins: tuple[int, ...]  # unwise ones that the user has allowed
    offsets: dict[str, float]  # by quantity
    tolerances: dict[str, float]  # by quantity or by field, as they were written
    devices: dict[str, Device]
    quantities: dict[str, Quantity]
    raw: dict[str, Any]  # its table with the defaults merged in
    place: Place

    @property
    def wired(self) -> bool:
        """Whether its parent is the host, by cable or Wi-Fi."""
        return self.link != "espnow"

    @property
    def has_radio(self) -> bool:
        return self.gateway or not self.wired

    @property
    def can_nap(self) -> bool:
        """Whether it is given a sampler."""
        return self.board.retains_memory and not self.mains

    @property
    def usable_mah(self) -> float:
        return self.battery_mah * self.battery_usable / 100

    @property
    def self_discharge_ma(self) -> float:
        return 0.0 if self.mains else self.battery_mah * self.battery_self_discharge / 100 / _HOURS_A_MONTH

    @property
    def reports_on_change(self) -> bool:
        return bool(self.tolerances)

    def quantity_of(self, device: str, field: str) -> str | None:
        """The name under which a field reaches the host, if it does."""
        found = (each for each in self.quantities.values() if (each.device, each.field_name) == (device, field))
        return next((each.name for each in found), None)

    def tolerance_of(self, quantity: Quantity) -> float | None:
        by_field = self.tolerances.get(quantity.field_name)
        return self.tolerances.get(quantity.name, by_field) if quantity.field.measured else None

    def quantity_settings(self) -> dict[str, float | None]:
        """The keys that are named after its measured quantities, with their values."""
        measured = [quantity for quantity in self.quantities.values() if quantity.field.measured]
        offsets = {f"{each.name}_offset": self.offsets.get(each.name, 0.0) for each in measured}
        return {**offsets, **{f"{each.name}_tolerance": self.tolerance_of(each) for each in measured}}


@dataclass(frozen=True)
class Emulation:
    range: float
    links: Path | None
    floor_plan: Path | None
    readings: Path | None
    boot_slowdown: float
    clock_error_ppm: float
    clock_wander_ppm: float
    clock_jitter_ppm: float
    start: Any  # a local datetime, or None


@dataclass(frozen=True)
class BadFile:
    complaint: str
    signature: object


@dataclass(frozen=True)
class Site:
    path: Path
    source: str = field(repr=False)
    name: str
    zone: ZoneInfo
    channel: int
    tree: str
    retention: float | None
    emulation: Emulation
    nodes: dict[str, NodeConfig]
    sections: dict[str, Any] = field(default_factory=dict)
    bad_files: dict[Path, BadFile] = field(default_factory=dict)
    added_quantities: dict[str, list[Quantity]] = field(default_factory=dict)  # by node, of no device of its own
    planned_outputs: set[tuple[str, str]] = field(default_factory=set)  # nodes and devices that the host works

    @property
    def folder(self) -> Path:
        return self.path.parent

    def devices(self) -> Iterator[tuple[NodeConfig, Device]]:
        return ((node, device) for node in self.nodes.values() for device in node.devices.values())

    @cached_property
    def companions(self) -> dict[str, dict[str, "Companion"]]:
        """By the name of their node, and then by their own."""
        found: dict[str, dict[str, Companion]] = defaultdict(dict)
        for node, device in self.devices():
            for companion in device.kind.companions(self, node, device):
                found[companion.home][companion.name] = companion
        return dict(found)

    @cached_property
    def peers(self) -> dict[str, set[str]]:
        """For each node whose devices talk to other nodes, or are talked to, the names of those."""
        found = defaultdict(set)
        for home, companions in self.companions.items():
            for callee in {companion.calls for companion in companions.values()} - {home}:
                if callee:
                    found[home].add(callee)
                    found[callee].add(home)
        return dict(found)

    def is_driven(self, node: NodeConfig, device: Device) -> bool:
        """Whether anything but a user works this output."""
        driven = [name for other in node.devices.values() for name in other.kind.drives(other)]
        driven += [each.drives for each in self.companions.get(node.name, {}).values() if each.drives]
        return device.name in driven or (node.name, device.name) in self.planned_outputs

    @cached_property
    def urgent(self) -> set[str]:
        """The nodes with an alarm, or at an end of a call that must not wait for a sleeping router."""
        found = {node.name for node, device in self.devices() if device.kind.is_alarm(device)}
        for home, companions in self.companions.items():
            for each in companions.values():
                if each.calls and each.calls != home and each.patience < math.inf:
                    found |= {home, each.calls}
        return found

    def modules_of(self, node: NodeConfig) -> list[str]:
        """Those of its devices and companions, one for each."""
        companions = self.companions.get(node.name, {}).values()
        return [device.kind.module_on(node, device) for device in node.devices.values()] + [
            each.module for each in companions
        ]

    def node(self, name: str, place: object = "node") -> NodeConfig:
        if name not in self.nodes:
            raise InputError(place, f"no node is called {name!r}; {suggest(name, self.nodes)}")
        return self.nodes[name]

    def device(self, reference: str, place: object, home: NodeConfig | None = None) -> tuple[NodeConfig, Device]:
        """From "NODE.DEVICE", or from the bare name of a device on `home`."""
        if home and reference in home.devices:
            return home, home.devices[reference]
        node_name, dot, name = reference.rpartition(".")
        node = self.node(node_name, place) if dot else home
        if node is None:
            raise InputError(place, f"{reference!r} must have the form NODE.DEVICE")
        if name not in node.devices:
            raise InputError(place, f"{node.name!r} has no device {name!r}; {suggest(name, node.devices)}")
        return node, node.devices[name]


AddressOf = Callable[[NodeConfig], int]


@dataclass(frozen=True)
class Companion:
    """An app that a device needs beside another one, which may be on another node. The site file does not name it."""

    home: str  # its node
    name: str
    module: str
    spec: Callable[[AddressOf], dict[str, Any]]
    calls: str | None = None  # the node that it sends to. Both ends are given their pair key
    purpose: str = ""  # what it calls there, as in "the lamp landing.lamp"
    patience: float = math.inf  # the seconds that its word may take on the way
    drives: str | None = None  # the output of its node that it works
    wakes_an_hour: float = 0.0  # as a device kind's


@dataclass(frozen=True)
class Control:
    """Something to operate, as Home Assistant and the console offer it.

    switch   sends the actions "on" and "off", and shows `field`
    dimmer   sends a percentage, "on" or "off", and shows `field` in %
    button   sets the live `key`, or without one sends the action, to `options[0]`
    select   sets the live `key`, or without one sends the action, to one of `options`
    number   sets the live `key` within `limits`
    climate  sets the live keys "mode" (one of `options`), "preset" (of `presets`), "fan" (of `fans`) and "target"
             (within `limits`), or in the mode heat_cool "target_low" and "target_high"; it shows the fields
             "temperature" and "action", whose labels are Home Assistant's actions
    """

    type: Literal["switch", "dimmer", "button", "select", "number", "climate"]
    name: str = ""  # parts the controls of one device
    field: str | None = None
    key: str | None = None
    options: tuple[str, ...] = ()
    limits: tuple[float, float, float] = (0, 100, 1)  # least, most, step
    unit: str = ""
    presets: tuple[str, ...] = ()
    fans: tuple[str, ...] = ()


@dataclass(frozen=True)
class Flexibility:
    """How a device responds to a price."""

    kw: float
    prompt: bool  # whether a price reaches it soon enough to follow a signal
    feedback: str  # the field that says whether it runs
    audience: frozenset[str]  # the nodes that need the price


@dataclass(frozen=True)
class Order:
    """The occasion of a command. Ids rise."""

    id: int
    wall_ms: int
    zone: ZoneInfo


@dataclass(frozen=True)
class Hardware:
    """What to buy for a device, and what it is wired to besides its pins."""

    title: str
    rails: str = "3.3 V and GND"


class Kind:
    """Keys that are not live go to the node as the device's `spec`; live ones as its `settings`."""

    keys: ClassVar[Mapping[str, Key]] = {}
    hardware: Hardware | None = None
    needs_mains = False
    order = 0  # an app has a higher one than the drivers that it uses
    switches = False  # takes "on" and "off"
    dims = False  # takes a percentage
    regulates = False  # takes a set point
    is_contact = False  # its state is someone's or something's doing, such as a door's
    watches = False  # takes "watch SPAN", to sample quickly for a while
    sampled = False
    sample_mc = 0.0  # what the part itself draws for one sample
    idle_ma = 0.0  # and between samples
    wakes_an_hour = 0.0  # for which it loads a sleeping node and has it report, by itself

    def all_keys(self, board: Board) -> dict[str, Key]:
        return {"report": Key(list_of(text()), None), **self.keys}

    def read(self, given: dict[str, Any], board: Board, place: Place) -> dict[str, Any]:
        """The device's values, from its table."""
        return self.complete(read_keys(given, with_pin_names(self.all_keys(board), board.pins.names), place), place)

    def complete(self, values: dict[str, Any], place: Place) -> dict[str, Any]:
        """The device's values, with those filled in that follow from others. May raise InputError."""
        return values

    def module(self, device: Device) -> str:
        """The firmware module with its `Driver`."""
        return f"torpor_node.drivers.{device.driver}"

    def module_on(self, node: NodeConfig, device: Device) -> str:
        return self.module(device)

    def hardware_of(self, device: Device) -> Hardware:
        """Asked only of a device that has pins."""
        return self.hardware or Hardware(f"the part behind {device.name!r} ({device.driver})")

    def fields(self, device: Device) -> dict[str, Field]:
        """One called "state" is known to users by the device's own name."""
        return {}

    def measures(self, device: Device, field: str) -> bool:
        return field in (fields := self.fields(device)) and fields[field].measured

    def goes_by(self, site: Site, node: NodeConfig, device: Device) -> list[tuple[NodeConfig, Device]]:
        """The sensors by which it holds a set point."""
        return []

    def drives(self, device: Device) -> list[str]:
        """The outputs of its node that it works."""
        return []

    def asks_of(self, device: Device, output: str) -> dict[str, float]:
        """Of one that it works: by mode, with the present one first, the temperature that it must be able to reach."""
        return {}

    def flexibility(self, site: Site, node: NodeConfig, device: Device) -> Flexibility | None:
        return None

    def check(self, site: Site, node: NodeConfig, device: Device) -> None:
        """Raise InputError for what single keys cannot show."""

    def spec(self, site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> dict[str, Any]:
        keys = self.all_keys(node.board)
        return {name: device[name] for name, key in keys.items() if not key.live and name != "report"}

    def settings(self, site: Site, node: NodeConfig, device: Device) -> dict[str, Any]:
        return {name: device[name] for name, key in self.keys.items() if key.live}

    def interpret(self, device: Device, changes: dict[str, str], order: Order, place: Place) -> dict[str, str]:
        """The settings to store for a command's live keys. May raise InputError.

        "@NAME" is a note, and "KEY@NAME" one that an edit of that key in the site file ends.
        """
        return changes

    def in_force(self, device: Device, wall_ms: int, zone: ZoneInfo) -> Mapping[str, object]:
        """The live keys whose present value may not be the one that was set."""
        return {}

    def action(self, device: Device, words: str) -> dict[str, Any]:
        """What `torpor set NODE DEVICE=WORDS` sends to the driver's `act`. Raises ValueError with the cause."""
        raise ValueError(f"a {device.driver} takes no actions")

    def controls(self, site: Site, device: Device) -> list[Control]:
        return []

    def companions(self, site: Site, node: NodeConfig, device: Device) -> list[Companion]:
        return []

    def is_alarm(self, device: Device) -> bool:
        """Whether people count on hearing of its changes at once."""
        return False

    def named_pins(self, device: Device) -> dict[str, tuple[int, PinUse]]:
        """Those in its table `pins`, which no key of its own declares."""
        return {}

    def inputs(self, device: Device) -> dict[int, tuple[str | None, int]]:
        """The pins that it watches, each with its pull and its level while nothing happens."""
        return {}

    def samples_quickly(self, device: Device) -> bool:
        """Whether its module has a `sample` function, which a wake can run without loading the node."""
        return self.sampled

    def own_source_kb(self, device: Device) -> float:
        """The size of a driver that is not torpor's."""
        return 0.0
