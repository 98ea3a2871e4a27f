"""What batteries would draw, at the longest gaps, in the tree that the controller would choose."""

from typing import NamedTuple

from torpor.plan.live import backlog, energy
from torpor.plan.live.lifetime import longest_lived
from torpor.plan.live.mesh import Mesh, Parents, Station, path_up, rooted
from torpor.plan.live.routes import plan_routes
from torpor.plan.live.timetable import MARGIN, SHORTEST_GAP_S, Member, Tree, cycle_for

_LINK_ALLOWANCE = 1.03  # what a good link adds to the current of a perfect one


class Forecast(NamedTuple):
    parents: Parents
    currents: dict[int, dict[str, float]]  # mA by purpose, of each battery that has a way to the host

    def drain(self, mesh: Mesh, node: int) -> float:
        """Over 1 where the battery falls short."""
        return sum(self.currents[node].values()) / allowed_ma(mesh.stations[node])

    def sleepers_above(self, node: int) -> list[int]:
        """The battery routers on its way."""
        return [above for above in path_up(self.parents, self.parents.get(node)) if above in self.currents]


def leaf_ma(station: Station, tries: float = 1.0, load: energy.Load = energy.NO_LOAD) -> float:
    beacon_gap_s = None if station.costs.reports_on_change or station.wired else station.gap_s
    return sum(energy.currents(station.costs, station.gap_s, tries, beacon_gap_s, load).values())


def allowed_ma(station: Station) -> float:
    """Its budget. A battery that needs some of its reserve even on a perfect link may use that, up to its target."""
    assert station.budget_ma is not None
    return min(station.budget_ma / (1 - energy.RESERVE), max(station.budget_ma, _LINK_ALLOWANCE * leaf_ma(station)))


def could_route(station: Station) -> bool:
    """Whether its battery bears merely listening for a child."""
    return leaf_ma(station, load=energy.Load(1 / station.gap_s, station.gap_s)) <= allowed_ma(station)


def forecast(mesh: Mesh, parents: Parents | None = None) -> Forecast:
    parents = rooted(longest_lived(mesh, {})[0] if parents is None else parents)
    stations, routes = mesh.stations, plan_routes(mesh, parents, parents, {}, (), False)
    sent = {node: backlog.bytes_per_s(stations[node].costs.readings_per_s, stations[node].gap_s) for node in parents}
    carried = backlog.carried(parents, sent)
    sleepy_hops: dict[int, int] = {}
    members = {}
    for node, parent in parents.items():
        station, route = stations[node], routes[node]
        sleepy_hops[node] = 0 if parent is None else sleepy_hops[parent] + (not stations[parent].mains)
        gap_s = min(station.gap_s / MARGIN, backlog.gap_for_readings(station.costs.readings_per_s, sleepy_hops[node]))
        if sleepy_hops[node] or not station.mains:
            gap_s = backlog.gap_for_queue(gap_s, carried[node])
        members[node] = Member(
            parent, station.budget_ma, station.costs, 1.0, gap_s, SHORTEST_GAP_S, route.tries, route.beacon
        )
    tree = Tree(members, cycle_for(max(station.gap_s for station in stations.values()) / MARGIN))
    gaps = {node: tree.limit(node) for node in members}
    return Forecast(parents, {node: tree.currents(node, gaps) for node in members if not stations[node].mains})
