"""Keeping the tree and the timetable up to date as nodes come, go and move."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from torpor.control.costs import costs_of, early_s, sample_periods, with_companions
from torpor.control.network.advice import Advice
from torpor.control.network.meetings import Meetings
from torpor.control.network.plan import Plan
from torpor.control.network.routing import Outcome, Routing
from torpor.control.nodes import NodeState
from torpor.control.services import Services
from torpor.plan.live import backlog
from torpor.plan.live.energy import budget_ma
from torpor.plan.live.routes import Route
from torpor.plan.live.timetable import SHORTEST_GAP_S, SLOT_MS, Entry, Member, cycle_for, plan_timetable
from torpor.site.model import NodeConfig
from torpor_node.task import NEVER
from torpor_wire.messages import Usage

_SETTLE_MS = 2000
_SMALL_SITE = 100
_FORMING_MS_PER_NODE = 15
_SETTLE_MS_PER_NODE = 60
_REPLAN_MS = 600_000
_MAINS_GAP_S = 60.0


class Planner:
    """The controller tells it what has happened, and asks for each node's route. Others only read `plan`."""

    def __init__(self, services: Services, now: int, on_plan: Callable[[int], None]) -> None:
        self.due = NEVER
        self.members: dict[int, Member] = {}
        self._services = services
        self._on_plan = on_plan
        # Stored, so that a restarted host does not send every node a new plan.
        self.plan = Plan({}, {})
        for address, (route, (gap_s, slots, currents)) in services.fact("plan", {}).items():
            self.plan.routes[int(address)] = Route.from_json(route)
            self.plan.timetable[int(address)] = Entry(gap_s, tuple(slots), currents)
        self._routing = Routing(services, self.plan, now)
        self._meetings = Meetings(services, self.plan, self._routing.learning, now)

    @property
    def forming(self) -> bool:
        return self._meetings.forming

    def advisers(self) -> list[Advice]:
        batteries = [node for node in self._services.site.nodes.values() if node.has_radio and not node.mains]
        return [Advice(self._services, self._routing)] if len(batteries) > 1 else []

    def parents_of(self, node: NodeState) -> list[int]:
        route = self.plan.routes.get(node.address)
        return [address for address in (route.parent, *route.backups) if address is not None] if route else []

    def _soon(self, now: int) -> None:
        """A large site waits for more news, since each plan costs more and news comes all the time."""
        count = len(self._services.nodes)
        wait = _FORMING_MS_PER_NODE * count if self.forming else _SETTLE_MS_PER_NODE * (count - _SMALL_SITE)
        self.due = min(self.due, now + max(_SETTLE_MS, wait))

    def plans_by(self, time: int) -> bool:
        return self.plan.is_changing or self.due <= time

    def on_site(self, now: int) -> None:
        nodes = self._services.nodes
        self.plan.cycle_s = cycle_for(max(node.max_staleness for node in self._services.site.nodes.values()))
        self.plan.routes = {address: route for address, route in self.plan.routes.items() if address in nodes}
        self.plan.timetable = {address: self.plan.timetable[address] for address in self.plan.routes}
        self.members = {address: member for address, member in self.members.items() if address in nodes}
        self._routing.forget_situation()
        self._soon(now)

    def on_settings(self, now: int, before: NodeConfig, after: NodeConfig) -> None:
        knobs = ("battery_mah", "battery_days", "max_staleness", "popularity")
        if any(getattr(before, knob) != getattr(after, knob) for knob in knobs) or costs_of(before) != costs_of(after):
            self._routing.forget_situation()
            self._soon(now)

    def on_presence(self, now: int, node: NodeState) -> None:
        self._meetings.on_presence(now, node)
        if node.online:
            self._routing.learning.table.forgive(now, node.address)
        self._soon(now)

    def on_moved(self, now: int, node: NodeState) -> None:
        self._routing.on_moved(now, node)
        self._soon(now)

    def on_usage(self, now: int, node: NodeState, usage: Usage | None) -> None:
        before = node.costs
        if node.metering.take_wakes(node.config, usage) and node.costs != before:
            self._routing.forget_situation()
            self._soon(now)
        entry = self.plan.timetable.get(node.address)
        if usage and node.health and entry and not self.forming:
            node.metering.take_totals(now, node.config, node.costs, sum(entry.currents.values()), node.health, usage)

    def on_survey(self, now: int, node: NodeState, content: bytes) -> None:
        self._routing.learning.on_survey(node, content)
        if self._meetings.on_survey(node):
            self._soon(now)

    def page_records(self, now: int, node: NodeState) -> list[bytes]:
        return self._meetings.page_records(now, node)

    def run(self, now: int) -> None:
        self.due = min(now + _REPLAN_MS, self._meetings.review(now))
        if self.plan.is_changing:
            self._soon(now)
        elif work := self._routing.prepare(now, self._meetings):
            self.plan.is_changing = True
            self._services.jobs.submit(now, work, self._on_routes)

    def _on_routes(self, now: int, outcome: Outcome) -> None:
        nodes, routes = self._services.nodes, outcome.routes
        self._routing.target = outcome.target
        if not routes.keys() <= nodes.keys():
            self.plan.is_changing = False  # the site was edited meanwhile, and another round is due
            return
        members = self._unchoked({address: self._member(nodes[address], routes) for address in routes})
        unchanged = {address: self.plan.timetable[address] for address in members if address in self.plan.timetable}
        if members == self.members:
            self._on_timetable(routes, members, now, unchanged)
        else:
            work = partial(plan_timetable, members, self.plan.cycle_s, unchanged)
            self._services.jobs.submit(now, work, partial(self._on_timetable, routes, members))

    def _member(self, node: NodeState, routes: dict[int, Route]) -> Member:
        config, route, nodes = node.config, routes[node.address], self._services.nodes
        costs = with_companions(node.costs, self._services.site, config)
        sleepy_hops, above = 0, route.parent
        while above is not None:
            sleepy_hops += not nodes[above].config.mains
            above = routes[above].parent
        longest = min(config.max_staleness, backlog.gap_for_readings(costs.readings_per_s, sleepy_hops))
        if self.forming and not config.wired:
            longest = min(longest, self._meetings.forming_gap_s)
        shortest = min([_MAINS_GAP_S, *sample_periods(config).values()]) if config.mains else 0
        budget = None if config.mains else budget_ma(config.usable_mah, config.battery_days)
        shortest = max(SHORTEST_GAP_S, shortest)
        return Member(route.parent, budget, costs, config.popularity, longest, shortest, route.tries, route.beacon)

    def _unchoked(self, members: dict[int, Member]) -> dict[int, Member]:
        """A router must empty its queue in time, in the tree as planned and in the one that still stands."""
        nodes = self._services.nodes
        sent = {at: backlog.bytes_per_s(each.costs.readings_per_s, each.longest_gap_s) for at, each in members.items()}
        # Those that have fallen silent count too, since a full queue may be the cause.
        standing = {at: node.parent or None for at, node in nodes.items() if node.parent is not None}
        sent = dict.fromkeys(standing, sum(sent.values()) / max(1, len(sent))) | sent
        for parents in ({at: each.parent for at, each in members.items()}, standing):
            for router, rate in backlog.carried(parents, sent).items():
                if not rate or router not in members:
                    continue
                # Only where it or its parent sleeps does anything wait.
                if not all(nodes[at].config.mains for at in (router, parents[router] or router)):
                    gap_s = backlog.gap_for_queue(members[router].longest_gap_s, rate)
                    members[router] = replace(members[router], longest_gap_s=gap_s)
        return members

    def _on_timetable(
        self, routes: dict[int, Route], members: dict[int, Member], now: int, timetable: dict[int, Entry]
    ) -> None:
        services = self._services
        self.plan.is_changing = False
        self.members = members
        changed = [
            address
            for address, route in routes.items()
            if address in services.nodes
            and (route, timetable[address]) != (self.plan.routes.get(address), self.plan.timetable.get(address))
        ]
        for address in changed:
            self.plan.routes[address], self.plan.timetable[address] = routes[address], timetable[address]
        for address in changed:
            services.refresh(now, services.nodes[address])
        if changed:
            stored = {
                address: (route.to_json(), list(vars(self.plan.timetable[address]).values()))
                for address, route in self.plan.routes.items()
            }
            services.keep("plan", stored)
            self._on_plan(now)

    def route_of(self, node: NodeState) -> dict[str, Any] | None:
        """The planner's part of the node's route document."""
        if node.address not in self.plan.routes:
            return None
        route, entry, nodes = self.plan.routes[node.address], self.plan.timetable[node.address], self._services.nodes
        document: dict[str, Any] = {"cycle_ms": 1000 * self.plan.cycle_s, "gap_ms": round(1000 * entry.gap_s)}
        if entry.slots:
            document |= {"slots": entry.slots, "slot_ms": SLOT_MS}
        if entry.slots and node.config.reports_on_change and not (node.config.mains or entry.currents["guard"]):
            document["early_ms"] = round(1000 * early_s(node.config, entry.gap_s))
        if node.config.gateway:
            document["channel"] = self._services.site.channel
            if node.config.board.max_power_dbm:
                document["power_dbm"] = route.power_dbm
        if route.parent in nodes and not node.config.wired:
            document |= {
                "parent": route.parent,
                "parent_listens": nodes[route.parent].config.mains,
                "backups": [[other, nodes[other].config.mains] for other in route.backups if other in nodes],
                "beacon": route.beacon,
                "power_dbm": route.power_dbm,
                "tries": route.patience,
            }
        return document
