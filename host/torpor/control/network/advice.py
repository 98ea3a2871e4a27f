"""Which nodes to put on mains, by the links that the site has measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypedDict

from torpor.control.feature import Feature
from torpor.control.network.routing import Routing
from torpor.control.services import Services
from torpor.plan.live.energy import RESERVE, days_at
from torpor.plan.live.mesh import Mesh, Parents
from torpor.plan.routers import RouterProblem, plan_routers
from torpor.plan.routers.forecast import Forecast, forecast
from torpor.store.status import Part, Status

_LEAST_GAP_MS = 1800_000  # between two searches, unless nodes have come, gone or changed
_SETTLE_MS = 5000
_SMALL_SITE = 100
_REST_MS_PER_NODE = 10_000  # beyond a small site, after each search: one takes seconds at 1,000 nodes
_WORK = 300_000
_FIRST_STEP_NODES = 300  # routers that are tried alone, times the nodes of the site
_LEAST_GAIN = 1.03
_MOST_NAMED = 8


class RouterEntry(TypedDict):
    name: str
    position: tuple[float, float, float] | None


ROUTERS = Part[list[RouterEntry]]("routers")
Life = tuple[float, int]  # of the first battery to run out: its days, and its address


@dataclass(frozen=True)
class _Counsel:
    now: Life
    first_step: tuple[Life, int] | None  # the one router that does most alone, if that is much
    routers: tuple[int, ...]  # none where every target is met
    after: Life | None  # with all of them
    waiting: list[int]  # urgent nodes behind a battery router


def _counsel(problem: RouterProblem, parents: Parents, usable_mah: dict[int, float]) -> _Counsel | None:
    def first_battery(outcome: Forecast) -> Life | None:
        lives = ((days_at(usable_mah[at], sum(each.values())), at) for at, each in outcome.currents.items())
        return min(lives, default=None)

    def after(*routers: int) -> Life | None:
        return first_battery(forecast(problem.mesh_with(routers)))

    present, stations = forecast(problem.mesh, parents), problem.mesh.stations
    if not (now := first_battery(present)):
        return None
    waiting = sorted(filter(present.sleepers_above, problem.urgent))
    drains = {at: sum(each.values()) / (stations[at].budget_ma or 1) for at, each in present.currents.items()}
    routers: tuple[int, ...] = ()
    if waiting or max(drains.values()) * (1 - RESERVE) > 1:
        routers = plan_routers(problem, _WORK).routers
    likeliest = sorted(drains.keys() & {*routers, *parents.values()}, key=lambda at: (-drains[at], at))
    tried = ((after(at), at) for at in likeliest[: max(1, _FIRST_STEP_NODES // len(parents))])
    step = max(((life, at) for life, at in tried if life and life[0] >= _LEAST_GAIN * now[0]), default=None)
    return _Counsel(now, step, routers, after(*routers) if routers else None, waiting)


class Advice(Feature):
    def __init__(self, services: Services, routing: Routing) -> None:
        super().__init__()
        self._services = services
        self._routing = routing
        self._counsel: _Counsel | None = None
        self._basis: tuple[Mesh, Parents] = (Mesh({}, {}), {})
        self._searched_at = self._rested_at = 0
        self.due = 0

    def on_plan(self, now: int) -> None:
        same_nodes = self._routing.mesh.stations == self._basis[0].stations
        regular = self._searched_at + _LEAST_GAP_MS if same_nodes else 0
        self.due = min(self.due, max(now + _SETTLE_MS, regular, self._rested_at))

    def run(self, now: int) -> None:
        basis, nodes = self._routing.settled(), self._services.nodes
        if basis is None or not basis[0].stations.keys() <= nodes.keys():
            self.due = now + _SETTLE_MS
        elif basis != self._basis and basis[1]:
            self._basis, self._searched_at = basis, now
            mesh, parents = basis
            self._rested_at = now + _REST_MS_PER_NODE * (len(parents) - _SMALL_SITE)
            urgent = frozenset(at for at in mesh.stations if nodes[at].name in self._services.site.urgent)
            problem = RouterProblem(mesh, urgent)
            usable_mah = {at: nodes[at].config.usable_mah for at in mesh.stations}
            self._services.jobs.submit(now, partial(_counsel, problem, parents, usable_mah), self._take)

    def _take(self, now: int, counsel: _Counsel | None) -> None:
        self._counsel = counsel

    def describe(self, now: int, status: Status) -> None:
        counsel, nodes = self._counsel, self._services.nodes
        routers = [nodes[at].config for at in counsel.routers] if counsel else []
        ROUTERS.put(status, [{"name": node.name, "position": node.position} for node in routers])
        status["mains_advice"] = self._first_step(counsel) if counsel else None
        if counsel and routers and (sentence := self._sentence(counsel)):
            status["advice"].append(sentence)

    def _sentence(self, counsel: _Counsel) -> str | None:
        """It names the whole plan if that is short and leaves any battery, and else its first step."""

        def named(addresses: Sequence[int]) -> str:
            if len(addresses) > _MOST_NAMED:
                return f"{len(addresses)} nodes"
            return ", ".join(self._services.nodes[at].name for at in addresses)

        routers, after, waiting = counsel.routers, counsel.after, counsel.waiting
        if counsel.first_step and not waiting and (len(routers) > _MOST_NAMED or not after):
            after, routers = counsel.first_step[0], counsel.first_step[1:]
        gains = []
        if after and after[0] >= _LEAST_GAIN * counsel.now[0]:
            days = f"{after[0]:.0f} days instead of {counsel.now[0]:.0f}"
            gains.append(f"the first battery could then last {days} (modelled, at the longest gaps)")
        if waiting:
            gains.append(f"{named(waiting)} would no longer wait for a sleeping router")
        if not gains:
            return None  # each battery that falls short has a problem of its own that says so
        tree = "" if self._services.site.tree == "lifetime" else ' and set tree = "lifetime"'
        return f"Put {named(routers)} on mains{tree}: {', and '.join(gains)}. `torpor plan routers` has the whole plan."

    def _first_step(self, counsel: _Counsel) -> dict[str, Any] | None:
        if not counsel.first_step:
            return None
        nodes, (days_now, weakest_now) = self._services.nodes, counsel.now
        (days_after, weakest_after), router = counsel.first_step
        return {
            "node": nodes[router].name,
            "weakest_now": nodes[weakest_now].name,
            "weakest_after": nodes[weakest_after].name,
            "days_now": round(days_now, 1),
            "days_after": round(days_after, 1),
            "days_gained": round(days_after - days_now, 1),
        }
