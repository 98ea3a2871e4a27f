"""The broadcast planner's input and output."""

from collections.abc import Sequence
from dataclasses import dataclass

from torpor.errors import InputError

MAX_NODES = 100_000
MAX_CHANNELS = 64
MAX_SLOTS = 1_000_000  # over all channels
MAX_VALUE = 1e12


@dataclass(frozen=True)
class Node:
    name: str
    popularity: float
    listen_cost: float = 0.0
    wake_cost: float = 0.0


@dataclass(frozen=True)
class BroadcastProblem:
    nodes: Sequence[Node]
    channels: int = 1

    def __post_init__(self) -> None:
        if not 1 <= len(self.nodes) <= MAX_NODES:
            raise InputError("nodes", f"there must be 1 to {MAX_NODES:,}, not {len(self.nodes):,}")
        if not isinstance(self.channels, int) or not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError("channels", f"must be a whole number from 1 to {MAX_CHANNELS}")
        seen = set()
        for node in self.nodes:
            if node.name in seen:
                raise InputError(f"node {node.name!r}", "appears twice")
            seen.add(node.name)
            for key in ("popularity", "listen_cost", "wake_cost"):
                if not 0 <= getattr(node, key) <= MAX_VALUE:
                    raise InputError(f"node {node.name!r}", f"{key} must be from 0 to {MAX_VALUE:g}")
        if not any(node.popularity for node in self.nodes):
            raise InputError("popularity", "is 0 for every node, so no page is worth sending")


@dataclass(frozen=True)
class NodeService:
    """What one node gets from a plan."""

    name: str
    channel: int
    pages: int
    mean_gap: float
    longest_gap: int
    cost: float


@dataclass(frozen=True)
class BroadcastPlan:
    cycles: list[list[str | None]]  # one a channel, each repeating at its own length
    cost: float
    lower_bound: float
    paper_bound: float
    optimal: bool
    nodes: list[NodeService]
