"""The nodes that are online and the links between them, and how to grow a tree over those."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

from torpor.plan.live.energy import Costs
from torpor.plan.live.links import Link
from torpor_node.net.router import MAX_SLEEPY_CHILDREN
from torpor_wire.frames import MAX_DEPTH

Parents = dict[int, int | None]  # None where it is the host
FULL_POWER_DBM = 20.0
POOR_QUALITY = 0.25  # a poorer link is a last resort


@dataclass(frozen=True)
class Station:
    budget_ma: float | None  # None on mains
    costs: Costs
    gap_s: float  # the longest that it may sleep
    wired: bool = False
    power_steps_dbm: tuple[float, ...] = (FULL_POWER_DBM,)

    @property
    def mains(self) -> bool:
        return self.budget_ma is None


@dataclass(frozen=True)
class Mesh:
    stations: Mapping[int, Station]
    links: Mapping[int, Mapping[int, Link]]  # each under both its ends


def path_up(parents: Mapping[int, int | None], node: int | None) -> Iterator[int]:
    """The node and its routers. There must be no loop."""
    while node is not None:
        yield node
        node = parents[node]


def children_of(parents: Mapping[int, int | None]) -> dict[int | None, list[int]]:
    children = defaultdict(list)
    for node, parent in parents.items():
        children[parent].append(node)
    return children


def rooted(parents: Mapping[int, int | None]) -> Parents:
    """Those with a way to the host, parents before their children."""
    children = children_of(parents)
    found = list(children[None])
    for node in found:
        found += children[node]
    return {node: parents[node] for node in found}


def grow(
    mesh: Mesh,
    length: Callable[[int, int], float],
    keep: Collection[tuple[int, int | None]] = (),
    tie: Callable[[int, int], float] = lambda child, parent: 0.0,
) -> Parents:
    """The tree of shortest paths that the firmware's limits allow. Pairs of child and parent in `keep` go first."""
    parents: Parents = {}
    depths = {0: 0}
    children: Counter[int] = Counter()
    heap = [(False, 0.0, 0.0, node, 0) for node, station in sorted(mesh.stations.items()) if station.wired]
    while heap:
        _, distance, _, node, parent = heapq.heappop(heap)
        full = parent and not mesh.stations[parent].mains and children[parent] >= MAX_SLEEPY_CHILDREN
        if node in parents or full:
            continue
        parents[node], depths[node] = parent or None, depths[parent] + 1
        children[parent] += 1
        for child in mesh.links[node] if depths[node] < MAX_DEPTH else ():
            if child not in parents and not mesh.stations[child].wired:
                rank = ((child, node) not in keep, distance + length(child, node), tie(child, node))
                heapq.heappush(heap, (*rank, child, node))
    return parents


def grow_widest(
    mesh: Mesh, length: Callable[[int, int], float], keep: Collection[tuple[int, int | None]] = ()
) -> Parents:
    """As `grow`, unless that uses up the hops before it has reached everyone whom a flatter tree reaches."""
    parents = grow(mesh, length, keep)
    if len(parents) == len(mesh.stations):
        return parents
    return max(parents, grow(mesh, lambda child, parent: 1.0, tie=length), key=len)
