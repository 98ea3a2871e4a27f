"""What the router planner is given, and what it finds. Nodes go by their addresses, from 1."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from torpor.plan.live.mesh import Mesh


@dataclass(frozen=True)
class RouterProblem:
    mesh: Mesh
    urgent: frozenset[int] = frozenset()  # nodes that must have no battery router on their way
    spots: frozenset[int] = frozenset()  # stations of the mesh that exist only if they are chosen

    def mesh_with(self, routers: Collection[int]) -> Mesh:
        """As it would be with these on mains."""
        stations = {
            node: replace(station, budget_ma=None) if node in routers else station
            for node, station in self.mesh.stations.items()
            if node in routers or node not in self.spots
        }
        links = {
            node: {other: link for other, link in self.mesh.links[node].items() if other in stations}
            for node in stations
        }
        return Mesh(stations, links)


@dataclass(frozen=True)
class RouterPlan:
    routers: tuple[int, ...]
    lower_bound: int
    hungry: frozenset[int]  # routers whose battery would not last on any link
    unreached: frozenset[int]  # nodes that no choice of routers joins to the host

    @property
    def optimal(self) -> bool:
        return len(self.routers) == self.lower_bound
