"""Who should be whose parent, from what surveys and live traffic say of the links."""

import heapq
import struct
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from torpor.control.nodes import NodeState
from torpor_node.net.router import MAX_SLEEPY_CHILDREN
from torpor_wire.frames import HOST, MAX_DEPTH

if TYPE_CHECKING:
    from torpor.control.controller import Controller

_BATTERY_HOP = 4.0
_LOYALTY = 0.5
_BACKUPS = 4


@dataclass(frozen=True)
class Route:
    parent: int | None  # None where it is the host
    backups: tuple[int, ...] = ()
    beacon: bool = False
    power_dbm: float = 20
    tries: float = 1.0  # polls expected for one reply

    def to_json(self) -> dict[str, Any]:
        return vars(self)

    @staticmethod
    def from_json(raw: dict[str, Any]) -> "Route":
        return Route(**raw | {"backups": tuple(raw["backups"])})


class Routing:
    def __init__(self, controller: "Controller") -> None:
        self._controller = controller
        self.heard: dict[tuple[int, int], tuple[float, int]] = {}  # (sender, receiver): delivery, dBm

    def on_survey(self, now: int, node: NodeState, content: bytes) -> None:
        if len(content) >= 2 and content[0] and len(content) % 4 == 2:
            for sender, count, rssi in struct.iter_unpack(">HBb", content[2:]):
                self.heard[sender, node.address] = (min(1.0, count / content[0]), rssi)

    def prepare(self, now: int, previous: dict[int, Route]) -> Callable[[], dict[int, Route]]:
        """A job that gives a route to every online node that has a way to the host."""
        controller = self._controller
        online = {address: node for address, node in controller.nodes.items() if node.online}
        mains = {address for address, node in online.items() if node.config.mains}
        tries: dict[int, dict[int, float]] = {address: {} for address in online}
        for (one, other), (delivery, _) in self.heard.items():
            if one in online and other in online and (other, one) in self.heard:
                tries[one][other] = 1 / (delivery * self.heard[other, one][0])
        actual = {}
        for address, node in online.items():
            if node.parent in online:
                tries[node.parent].setdefault(address, node.tries)
                actual[address] = node.parent
        roots = [address for address, node in online.items() if node.config.wired and node.parent == HOST]
        strangers = any(
            node.progress.seen is None and not node.config.wired for node in controller.nodes.values()
        )
        wanted = {
            at: route.parent for at, route in previous.items() if not controller.planner.meetings.forming
        }
        # Whoever a missing node would look for must go on beaconing.
        missing = [route for address, route in previous.items() if address not in online]
        sought = (
            set(online) if strangers else {at for route in missing for at in (route.parent, *route.backups)}
        )
        return lambda: _plain_tree(roots, mains, tries, actual | wanted, sought)


def _plain_tree(
    roots: list[int],
    mains: set[int],
    tries: dict[int, dict[int, float]],
    wanted: dict[int, Any],
    sought: set[Any],
) -> dict[int, Route]:
    routes: dict[int, Route] = {}
    paths: dict[int | None, list[int]] = {None: []}
    children: Counter[int | None] = Counter()
    heap: list[tuple[float, int, int, float]] = [(0.0, root, 0, 1.0) for root in roots]
    while heap:
        cost, address, parent, link = heapq.heappop(heap)
        if address in routes or (
            parent and parent not in mains and children[parent] >= MAX_SLEEPY_CHILDREN - 2
        ):
            continue
        routes[address] = Route(parent or None, tries=link)
        paths[address] = [address, *paths[parent or None]]
        children[parent] += 1
        if len(paths[address]) < MAX_DEPTH:
            for other, link in tries[address].items():
                step = (
                    3 * link
                    + (0 if address in mains else _BATTERY_HOP)
                    - _LOYALTY * (wanted.get(other) == address)
                )
                heapq.heappush(heap, (cost + step, other, address, link))
    for address, route in routes.items():
        others = [
            at for at in tries[address] if at in routes and at != route.parent and address not in paths[at]
        ]
        others.sort(key=lambda at: (route.parent in paths[at], tries[address][at] + len(paths[at]) / 4, at))
        routes[address] = replace(route, backups=tuple(others[:_BACKUPS]) if route.parent else ())
    needed = {at for route in routes.values() for at in (route.parent, *route.backups)}
    return {
        at: replace(route, beacon=at not in mains and at in needed | sought) for at, route in routes.items()
    }
