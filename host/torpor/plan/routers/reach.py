"""Who reaches the host with a choice of routers, and what a choice that fails lacks.

A set of nodes is a number with a bit for each.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

from torpor.plan.live.mesh import Mesh, Station
from torpor.plan.routers.forecast import allowed_ma, could_route, forecast, leaf_ma
from torpor.plan.routers.problem import RouterProblem
from torpor_wire.frames import MAX_DEPTH

_SOUND_QUALITY = 1 / 3  # below this the forecast is optimistic
_POORER_QUALITIES = (_SOUND_QUALITY, 0.25, 0.2, 0.15, 0.1, 0.0)
_WORK_PER_LINK = 10  # of a tree search
_WORK_PER_NODE = 1000


def mask_of(nodes: Iterable[int]) -> int:
    return sum(1 << node for node in set(nodes))


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _within_hops(mesh: Mesh) -> int:
    """Those that would have a way to the host if all were on mains."""
    found = frontier = {node for node, station in mesh.stations.items() if station.wired}
    for _ in range(MAX_DEPTH - 1):
        frontier = {other for node in frontier for other in mesh.links[node]} - found
        found = found | frontier
    return mask_of(found)


@dataclass
class Work:
    """Counted in steps from one node to its neighbours, each of about a microsecond."""

    left: float


class Reach:
    """Links that are unsound or weaker than `least_dbm` are used only as far as better ones leave a node out."""

    def __init__(self, problem: RouterProblem, work: Work, least_dbm: float, battery_routers: bool) -> None:
        stations = problem.mesh.stations
        batteries = {node: station for node, station in stations.items() if not station.mains}
        self._problem = problem
        self._work = work
        self._roots = mask_of(node for node, station in stations.items() if station.wired)
        self._mains = mask_of(stations.keys() - batteries.keys() - problem.spots)
        self._urgent = mask_of(problem.urgent)
        self.hungry = mask_of(node for node, station in batteries.items() if leaf_ma(station) > allowed_ma(station))
        self.relays = mask_of(node for node, station in batteries.items() if battery_routers and could_route(station))
        self.candidates = mask_of(batteries.keys() | problem.spots)
        self._neighbours = dict.fromkeys(stations, 0)  # by parent: those that may link to it
        self._lasting = dict.fromkeys(stations, 0)  # by parent: the batteries that bear the link to it
        nodes = mask_of(stations.keys() - problem.spots)
        self._wanted = nodes & _within_hops(problem.mesh)
        self.unreached = nodes & ~self._wanted
        self._link(least_dbm)

    def _link(self, least_dbm: float) -> None:
        mesh = self._problem.mesh
        kinds: dict[Station, int] = {}
        kind_of = {node: kinds.setdefault(station, node) for node, station in mesh.stations.items()}

        @cache
        def lasts(node: int, quality: float) -> bool:
            station = mesh.stations[node]
            return not station.mains and leaf_ma(station, 1 / quality) <= allowed_ma(station)

        def admit(nodes: Iterable[int], least_quality: float, least_dbm: float = -math.inf) -> None:
            for child in nodes:
                for parent, link in mesh.links[child].items():
                    if link.quality >= least_quality and link.dbm >= least_dbm:
                        self._neighbours[parent] |= 1 << child
                        self._lasting[parent] |= lasts(kind_of[child], link.quality) << child

        admit(mesh.links, _SOUND_QUALITY, least_dbm)
        self.ill_linked = self._wanted & ~self._reached(self.candidates, 0)
        # First the links of those left out, then those of the others, which may save them hops.
        for everyones, quality in product((False, True), _POORER_QUALITIES):
            reached = self._reached(self.candidates, 0)
            if not self._wanted & ~reached:
                return
            admit((node for node in mesh.links if everyones or not reached >> node & 1), quality)

    def around(self, nodes: int, links: dict[int, int] | None = None) -> int:
        self._work.left -= 1 + nodes.bit_count()
        found, links = 0, links or self._neighbours
        while nodes:
            node = nodes.bit_length() - 1
            found |= links[node]
            nodes ^= 1 << node
        return found

    def _flood(self, start: int, through: int) -> int:
        found = frontier = start
        while frontier:
            frontier = self.around(frontier) & through & ~found
            found |= frontier
        return found

    def _reached(self, chosen: int, relays: int) -> int:
        powered = self._mains | chosen
        found = frontier = self._roots
        for _ in range(MAX_DEPTH - 1):
            parents = frontier & (powered | relays)
            if not parents:
                break
            frontier = (self.around(parents, self._lasting) | self.around(parents) & powered) & ~found
            found |= frontier
        return found

    def unserved(self, chosen: int) -> int:
        """Those with no way to the host, even if every battery that could route carried any load."""
        beyond_mains = self._wanted & ~self._reached(chosen, 0)
        if not (self.relays and beyond_mains):
            return beyond_mains
        return beyond_mains & (self._urgent | ~self._reached(chosen, self.relays))

    def overloaded(self, chosen: int) -> list[int]:
        """As `failing`, for a choice that leaves nobody unserved. It is quick where no battery has to route."""
        return self.failing(chosen) if self._wanted & ~self._reached(chosen, 0) else []

    def failing(self, chosen: int) -> list[int]:
        """The batteries that fall short, are full or hold up an alarm, in the tree that the controller would choose."""
        mesh = self._problem.mesh_with(set(members(chosen)))
        self._work.left -= sum(_WORK_PER_NODE + _WORK_PER_LINK * len(links) for links in mesh.links.values())
        outcome = forecast(mesh)
        drains = {node: outcome.drain(mesh, node) for node in outcome.currents}
        left_out = [node for node in members(self._wanted) if node not in outcome.parents]
        full = sorted({other for node in left_out for other in mesh.links[node] if other in drains})
        holding_up = [above for node in members(self._urgent) for above in outcome.sleepers_above(node)]
        short = sorted((node for node in drains if drains[node] > 1), key=lambda node: -drains[node])
        return short + full + holding_up

    def suffices(self, chosen: int) -> bool:
        return not (self.unserved(chosen) or self.overloaded(chosen))

    def cuts_for(self, node: int, chosen: int) -> list[int]:
        """Sets of which any good choice holds one, and this choice none: first near the host, then near the node."""
        relays = 0 if self._urgent >> node & 1 else self.relays

        def edge_of(choice: int) -> int:
            """Of what the choice reaches, if that leaves the node out."""
            reached = self._reached(choice, relays)
            if reached >> node & 1:
                return 0
            return self.around(reached & (self._mains | choice | relays)) & self.candidates & ~choice

        def facing_node(through: int) -> int:
            side = self._flood(1 << node, through)
            return (side | self.around(side)) & self.candidates & ~chosen

        edge = edge_of(chosen)
        beyond = ~(edge | self._reached(chosen, relays))
        by_host = edge_of(self.candidates & ~(edge & facing_node(beyond))) or edge
        by_node = edge_of(self.candidates & ~facing_node(self._mains | chosen | relays))
        return [by_host, by_node] if by_node else [by_host]
