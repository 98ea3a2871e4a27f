"""The shape of the status file, which `torpor status --json` prints. Times are seconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NotRequired, TypedDict, TypeVar, cast

Content = TypeVar("Content")
Severity = Literal["error", "warning"]


class ProblemEntry(TypedDict):
    node: str | None
    kind: str
    severity: Severity
    what: str
    fix: str


class CommandEntry(TypedDict):
    id: int
    node: str | None
    key: str
    value: str
    origin: str
    status: str
    accepted: float
    settled: float | None


class ValueEntry(TypedDict):
    time: float
    age_s: NotRequired[float]
    value: float
    unit: str


class NodeEntry(TypedDict):
    name: str
    id: str
    label: str
    area: NotRequired[str | None]  # an older controller's file has none
    address: int
    board: str
    power: Literal["mains", "battery"]
    link: str
    gateway: bool
    position: Sequence[float] | None
    online: bool
    state: Literal["never seen", "silent", "awake", "asleep"]
    parent: str | None
    planned_parent: str | None
    power_dbm: float | None
    last_seen: float | None
    gap_s: float | None
    planned_gap_s: float | None
    next_wake: float | None
    delivery_s: float
    slots: Sequence[int]
    link_delivery: float | None
    health: dict[str, int] | None
    battery_days: float | None
    battery_target_days: float | None
    battery_days_range: list[float] | None
    currents_mA: dict[str, float]
    wake_ms: dict[str, float] | None
    cheap_wake: bool | None
    readings_stored: int
    readings_dropped: int
    latest: dict[str, ValueEntry]
    in_sync: bool
    pending_commands: int
    crash: str | None
    firmware: NotRequired[str | None]
    updating: NotRequired[float]  # the share of its new firmware that it has, while an update awaits it
    probes: NotRequired[dict[str, list[str]]]  # by pin, the addresses on its wire


def delivering_wake(node: NodeEntry) -> float | None:
    """When a sleeping node will get a command, unless its routers sleep too."""
    return node["next_wake"] if node["delivery_s"] <= (node["gap_s"] or 0) else None


class EmulationEntry(TypedDict):
    seconds: float
    speed: float | None
    paused: bool
    host_running: bool
    unpowered: list[str]


class KeyEntry(TypedDict):
    number: int
    phase: Literal["settled", "switching", "distributing"]
    waiting_for: list[str]


class Origin(TypedDict, total=False):
    """What the controller cannot know of itself."""

    emulated: bool
    emulation: EmulationEntry
    running: bool  # added by whoever reads the file


class Status(Origin):
    site: str
    timezone: str
    time: float
    network_time: float
    cycle_s: float
    slot_s: float
    rejected_frames: int
    nodes: list[NodeEntry]
    problems: list[ProblemEntry]
    pending_commands: int
    commands: list[CommandEntry]
    advice: list[str]
    network_key: NotRequired[KeyEntry]
    mains_advice: NotRequired[dict[str, Any] | None]


@dataclass(frozen=True)
class Part(Generic[Content]):
    """A feature's own key of the status, declared beside the type of its content: `Part[list[Lamp]]("lamps")`."""

    key: str

    def put(self, status: Status, content: Content) -> None:
        cast(dict[str, Any], status)[self.key] = content

    def of(self, status: Status) -> Content | None:
        return cast(Content | None, status.get(self.key))
