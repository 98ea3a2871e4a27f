"""Calls between nodes: tells each caller what lies on its way, and warns of what a sleeper would hold up."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.control.problems import Code, Problem
from torpor.control.reported import is_unanswered_call
from torpor.control.services import Services
from torpor_node.net.peers import DEAF, SLOW
from torpor_node.task import NEVER
from torpor_wire.frames import MAX_DEPTH

_JOINING_MS = 20_000  # from a node's first report until it can be called
_RETRIED_MS = 660_000  # by when any caller has tried again
_MOVE = "put {router} on mains, or add a node on mains within reach of {home}"
NO_ANSWER = Code("device", "cannot reach {purpose}", "see that {callee} is powered and online")
TOO_EARLY = Code("device", "has yet to reach {purpose}, since one of the two has only just joined", serious=False)
LATE_ALARM = Code(
    "alarm", "the alarm {device} may wait {wait_s:duration} for the battery router {router}", _MOVE, serious=False
)
LATE_CALL = Code(
    "device",
    "out of direct range, a call to {purpose} may wait {wait_s:duration} for the battery router {router}",
    _MOVE,
    serious=False,
)


class Calls(Feature):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services = services
        self._site = services.site
        self._given: dict[NodeState, dict[str, int]] = {}
        self._joined_at = {node: NEVER for node in services.nodes.values() if node.progress.seen is None}  # wall time
        self._alarms = [
            (node.name, device.name) for node, device in self._site.devices() if device.kind.is_alarm(device)
        ]

    def _way_up(self, node: NodeState) -> list[NodeState]:
        """As planned, from the node to its gateway."""
        way = [node]
        while len(way) < MAX_DEPTH and (parents := self._services.planned_parents(way[-1])):
            if parents[0] not in self._services.nodes:
                break
            way.append(self._services.nodes[parents[0]])
        return way

    def _waits(self, *nodes: NodeState) -> dict[str, float]:
        """By battery router above these nodes, the seconds between two of its meetings with the one below."""
        hops = [hop for node in nodes for hop in pairwise(self._way_up(node))]
        return {router.name: child.gap_s for child, router in hops if not router.config.mains}

    def _callees(self, node: NodeState) -> list[NodeState]:
        names = {companion.calls for companion in self._site.companions.get(node.name, {}).values()}
        return [self._services.by_name[name] for name in names if name and name != node.name]

    def _reach(self, node: NodeState) -> dict[str, int]:
        reach = {}
        for callee in self._callees(node):
            slow = not callee.config.mains or self._waits(node, callee)
            deaf = not (callee.config.mains and callee.config.has_radio)
            if slow or deaf:
                reach[str(callee.address)] = SLOW * bool(slow) | DEAF * deaf
        return reach

    def shape(self, node: NodeState, route: dict[str, Any], setup: dict[str, Any], settings: dict[str, Any]) -> None:
        if node.config.wired and node.config.has_radio and self._site.peers:
            route["addressees"] = sorted(self._services.by_name[name].address for name in self._site.peers)
        if node.name in self._site.peers:
            self._given[node] = self._reach(node)
            route |= {"reach": self._given[node]} if self._given[node] else {}

    def on_plan(self, now: int) -> None:
        for node, reach in list(self._given.items()):
            if reach != self._reach(node):
                self._services.refresh(now, node)

    def on_report(self, now: int, node: NodeState) -> None:
        if self._joined_at.get(node) == NEVER:
            self._joined_at[node] = self._services.wall_ms(now)

    def explain(self, problem: Problem) -> Problem:
        if problem.node is None or not is_unanswered_call(problem):
            return problem
        companion = self._site.companions.get(problem.node, {}).get(problem.values["subject"])
        if not (companion and companion.calls):
            return problem
        caller, callee = self._services.by_name[problem.node], self._services.by_name[companion.calls]
        failed_at = caller.failed_at.get(companion.name, 0)
        joined_at = max(self._joined_at.get(node, 0) for node in (caller, callee))
        is_early = (caller.progress.seen or 0) - _RETRIED_MS < failed_at < joined_at + _JOINING_MS
        return (TOO_EARLY if is_early else NO_ANSWER)(problem.node, purpose=companion.purpose, callee=companion.calls)

    def problems(self, now: int) -> Iterator[Problem]:
        by_name = self._services.by_name
        for home, device in self._alarms:
            if waits := self._waits(by_name[home]):
                # Children meet just before their router's slot, so on the way up only one wait is long.
                wait_s = round(max(waits.values()))
                yield LATE_ALARM(home, device=device, wait_s=wait_s, router=next(iter(waits)), home=home)
        for home, companions in self._site.companions.items():
            for each in companions.values():
                waits = self._waits(by_name[home], by_name[each.calls]) if each.calls and each.calls != home else {}
                if (wait_s := round(sum(waits.values()))) > each.patience:
                    yield LATE_CALL(home, purpose=each.purpose, wait_s=wait_s, router=next(iter(waits)), home=home)
