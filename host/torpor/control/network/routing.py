"""Who should be whose parent: gathers what is known, and hands the planning to a job if any of it has changed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from torpor.control.costs import station_of
from torpor.control.network.learning import Learning
from torpor.control.network.meetings import Meetings
from torpor.control.network.plan import Plan
from torpor.control.network.trials import Trials
from torpor.control.nodes import NodeState
from torpor.control.services import Services
from torpor.plan.live.links import POOREST, Link
from torpor.plan.live.mesh import Mesh, Parents, rooted
from torpor.plan.live.moves import grant
from torpor.plan.live.routes import Route, plan_routes
from torpor.plan.live.trees import Target, choose_tree
from torpor_wire.messages import ROUTE

_RELINK_MS = 1800_000  # links that merely drift are planned for no more often
_SOUGHT_NEIGHBOURS = 6


@dataclass(frozen=True)
class Situation:
    """All that the routes depend on, besides the plan so far."""

    kind: str
    forming: bool
    mesh: Mesh
    actual: Parents
    failed: dict[int, dict[int, int]]
    sought: set[int]


@dataclass(frozen=True)
class Outcome:
    target: Target
    routes: dict[int, Route]


def _plan(situation: Situation, target: Target, search: bool, previous: dict[int, Route]) -> Outcome:
    mesh, actual = situation.mesh, situation.actual
    if situation.forming:
        target = Target(rooted(actual), {})
    elif search:
        aimed = {node: up for node, up in target.parents.items() if up in mesh.links.get(node, ())}
        target = choose_tree(situation.kind, mesh, actual | aimed)
    told = {node: route.parent for node, route in previous.items()}
    parents, aims = grant(mesh, actual, told, target, situation.failed)
    routes = plan_routes(mesh, parents, actual, previous, situation.sought, situation.kind == "fewest-hops")
    if situation.forming:  # the links that nodes have left say too little
        routes |= {node: replace(route, backups=()) for node, route in routes.items() if len(mesh.links[node]) > 1}
    return Outcome(Target(aims, target.regrets), routes)


class Routing:
    def __init__(self, services: Services, plan: Plan, now: int) -> None:
        self.learning = Learning(services, plan, now)
        self.mesh = Mesh({}, {})
        self.target = Target({address: route.parent for address, route in plan.routes.items()}, {})
        self.searches = 0
        self._services = services
        self._plan = plan
        self._trials = Trials(services, plan, self.learning.table)
        self._situation: Situation | None = None
        self._named: dict[int, set[int | None]] = {}  # every parent and backup that a node may still hold
        self._linked = (-1, now)  # the table's version in the mesh, and when it is next worth taking up

    def on_moved(self, now: int, node: NodeState) -> None:
        self.learning.on_moved(node)
        if node.parent in self._services.nodes:
            self.learning.table.on_used(now, node.address, node.parent)

    def prepare(self, now: int, meetings: Meetings) -> Callable[[], Outcome] | None:
        """A job that gives a route to every online node that has a way to the host, or None if nothing is new."""
        services, previous = self._services, self._plan.routes
        news = self.learning.take_health(now)
        news |= not meetings.surveying and self.learning.take_surveys(now)
        news |= self._trials.review(now)
        online = {address: node for address, node in services.nodes.items() if node.online}
        actual = {
            address: None if node.config.wired else node.parent
            for address, node in online.items()
            if node.config.wired or (node.parent in online and node.parent != address)
        }
        self._update_mesh(now, online, actual, news)
        failed = {address: dict(counts) for address, counts in self._trials.failed.items()}
        sought = self._sought(previous)
        before = self._situation
        self._situation = Situation(services.site.tree, meetings.forming, self.mesh, actual, failed, sought)
        if before == self._situation:
            return None
        search = not before or before.mesh is not self.mesh or before.forming or before.kind != services.site.tree
        self.searches += search
        return partial(_plan, self._situation, self.target, search, dict(previous))

    def settled(self) -> tuple[Mesh, Parents] | None:
        """The mesh and the target that belongs to it, once the network has formed and no plan is under way."""
        situation = self._situation
        if not situation or situation.forming or self._plan.is_changing:
            return None
        return situation.mesh, rooted(self.target.parents)

    def forget_situation(self) -> None:
        """So that the next round plans, whether or not anything has changed."""
        self._situation = None

    def _update_mesh(self, now: int, online: dict[int, NodeState], actual: Parents, news: bool) -> None:
        stations = {address: station_of(node.config, node.costs) for address, node in online.items()}
        table, (version, due) = self.learning.table, self._linked
        used = [(child, parent) for child, parent in actual.items() if parent is not None]
        relink = table.version != version and (news or now >= due)
        same_nodes = stations == self.mesh.stations
        if same_nodes and not relink and all(parent in self.mesh.links[child] for child, parent in used):
            return
        if table.version != version:
            self.learning.save(now)
        links: dict[int, dict[int, Link]] = {address: {} for address in online}
        # A link that is in use exists, whatever the table thinks of it.
        for one, other in used:
            links[one][other] = links[other][one] = POOREST
        for (one, other), link in table.links.items():
            if one in online and other in online:
                links[one][other] = links[other][one] = link
        self.mesh, self._linked = Mesh(stations, links), (table.version, now + _RELINK_MS)

    def _sought(self, routes: dict[int, Route]) -> set[int]:
        """Who must beacon: whoever a node might still look for, and a missing node's neighbours."""
        nodes = self._services.nodes
        sought: set[int | None] = set()
        for address, route in routes.items():
            if nodes[address].online and nodes[address].confirmed(ROUTE):
                self._named[address] = set()
            self._named.setdefault(address, set()).update((route.parent, *route.backups))
            if not (nodes[address].online and nodes[address].confirmed(ROUTE)):
                sought |= self._named[address]
        missing: dict[int, list[tuple[float, int]]] = {
            address: [] for address, node in nodes.items() if not node.online and not node.config.wired
        }
        for pair, link in self.learning.table.links.items() if missing else ():
            for lost, other in (pair, pair[::-1]):
                if lost in missing:
                    missing[lost].append((-link.quality, other))
        if not all(missing.values()):  # a node that was never heard could be anywhere
            return set(nodes)
        sought.update(other for near in missing.values() for _, other in sorted(near)[:_SOUGHT_NEIGHBOURS])
        return {address for address in nodes if address in sought}
