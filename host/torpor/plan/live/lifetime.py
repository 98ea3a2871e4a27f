"""The tree whose first battery lasts longest, by moving one branch at a time.

A node's drain is its current at the longest gaps, as a share of what its battery allows. The search lowers the sum of a
high power of the drains, so the weakest counts most and the next weakest next. What is left is spent on freshness.
"""

from functools import lru_cache, partial
from typing import NamedTuple

from torpor.plan.live import energy
from torpor.plan.live.mesh import Mesh, Parents, Station, children_of, grow_widest, path_up, rooted
from torpor_node.net.router import MAX_SLEEPY_CHILDREN
from torpor_wire.frames import MAX_DEPTH

_POWER = 8
_MAINS_BUDGET_MA = 100.0  # large enough never to outweigh a battery, and yet good links are preferred
_CANDIDATES = 10  # parents for each node
_PASSES = 4
_LARGE = 400  # nodes, from which half the passes must do; the next replan goes on from there
_LEAST_GAIN = 0.02  # of the drain of those whom a move concerns
_REBUILD_GAIN = 0.15  # for the weakest, before a tree grown afresh replaces the present one
_SPARE_CHILDREN = 3  # room is left for orphans, and hops too
_SPARE_HOPS = 2
_DETOUR_TRIES = 20.0  # how long a way over mains may be, to spare a battery router


class _Edge(NamedTuple):
    """Drains of a child and of its parent: fixed, and for each frame a second."""

    miss: float
    send: float
    visit: float
    hear: float


_NO_EDGE = _Edge(0.0, 0.0, 0.0, 0.0)


@lru_cache(maxsize=256)
def _fixed_drains(station: Station) -> tuple[float, float]:
    """Without any frame: as a leaf that beacons, and what being a router adds."""
    costs, gap_s, budget = station.costs, station.gap_s, station.budget_ma or _MAINS_BUDGET_MA
    leaf = sum(energy.currents(costs, gap_s, 1.0, gap_s).values())
    router = sum(energy.currents(costs, gap_s, 1.0, gap_s, energy.Load(1 / gap_s, gap_s)).values())
    own_frames = energy.frames_per_s(costs, gap_s) * energy.send_mc(costs, 1.0)
    return (leaf - own_frames) / budget, 0.0 if station.mains else (router - leaf) / budget


class _Prices:
    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._edges: dict[tuple[int, int | None], _Edge] = {}

    def edge(self, child: int, parent: int | None) -> _Edge:
        if parent is None:
            return _NO_EDGE
        if (child, parent) not in self._edges:
            below, above = self.mesh.stations[child], self.mesh.stations[parent]
            tries = 1 / self.mesh.links[child][parent].quality
            own, theirs = below.budget_ma or _MAINS_BUDGET_MA, above.budget_ma or _MAINS_BUDGET_MA
            self._edges[child, parent] = _Edge(
                energy.miss_mc(below.costs, tries) / below.gap_s / own,
                energy.send_mc(below.costs, tries) / own,
                energy.visit_mc(above.costs, tries) / below.gap_s / theirs,
                energy.hear_mc(above.costs, tries) / theirs,
            )
        return self._edges[child, parent]

    def length(self, child: int, parent: int, sleeper_tries: float = 1.0) -> float:
        """Roughly what a frame costs on this hop, in tries."""
        tries = 1 / self.mesh.links[child][parent].quality
        return tries if self.mesh.stations[parent].mains else tries + sleeper_tries


class _Tree:
    def __init__(self, prices: _Prices, parents: Parents) -> None:
        stations = prices.mesh.stations
        self.parents = dict(parents)
        self._prices = prices
        self._stations = stations
        self._children = children_of(parents)
        self._up = {node: prices.edge(node, parent) for node, parent in parents.items()}
        self._router = {node: _fixed_drains(stations[node])[1] for node in parents}
        self._flow = {node: energy.frames_per_s(stations[node].costs, stations[node].gap_s) for node in parents}
        self.drains = {
            node: _fixed_drains(stations[node])[0] + self._router[node] * bool(self._children[node]) for node in parents
        }
        for node, parent in reversed(rooted(parents).items()):
            edge, flow = self._up[node], self._flow[node]
            self.drains[node] += edge.miss + edge.send * flow
            if parent is not None:
                self._flow[parent] += flow
                self.drains[parent] += edge.visit + edge.hear * flow
        distance = dict.fromkeys(parents, 0.0)
        for node, parent in rooted(parents).items():
            if parent is not None:
                distance[node] = distance[parent] + prices.length(node, parent)
        self._candidates = {
            node: self._likely_parents(node, distance) for node, parent in parents.items() if parent is not None
        }

    def _likely_parents(self, node: int, distance: dict[int, float]) -> list[int]:
        """Those on the shortest ways, and the best link to mains, however long its way."""
        links = self._prices.mesh.links[node]
        others = [other for other in links if other in distance]
        nearest = sorted(others, key=lambda other: (distance[other] + self._prices.length(node, other), other))
        on_mains = sorted(
            (other for other in nearest if self._stations[other].mains), key=lambda at: -links[at].quality
        )
        return list(dict.fromkeys(nearest[:_CANDIDATES] + on_mains[:1]))

    @property
    def worst(self) -> float:
        return max(self.drains.values(), default=0.0)

    def _burden(self, node: int, parent: int) -> list[tuple[int, float]]:
        """What a detached branch would add to whose drain under this parent. Empty if that closed a loop."""
        edge, flow = self._prices.edge(node, parent), self._flow[node]
        added = [(node, edge.miss + edge.send * flow)]
        extra = edge.visit + edge.hear * flow + (0.0 if self._children[parent] else self._router[parent])
        above: int | None = parent
        while above is not None:
            if above == node:
                return []
            edge = self._up[above]
            added.append((above, extra + edge.send * flow))
            extra, above = edge.hear * flow, self.parents[above]
        return added

    def _carry(self, node: int, parent: int, sign: int) -> None:
        """Attach the branch, or with a sign of -1 detach it."""
        if sign < 0:
            self._children[parent].remove(node)
        for payer, drain in self._burden(node, parent):
            self.drains[payer] += sign * drain
            if payer != node:
                self._flow[payer] += sign * self._flow[node]
        if sign > 0:
            self._children[parent].append(node)
            self.parents[node], self._up[node] = parent, self._prices.edge(node, parent)

    def _height(self, node: int) -> int:
        return max((1 + self._height(child) for child in self._children[node]), default=0)

    def _offers(self, node: int, present: int, power: int) -> dict[int, float]:
        """For a detached branch: what each parent that may take it would add to the sum."""
        drains, offers = self.drains, {}
        deepest = max(MAX_DEPTH - _SPARE_HOPS - self._height(node), 1 + len([*path_up(self.parents, present)]))
        for parent in dict.fromkeys((present, *self._candidates[node])):
            crowded = len(self._children[parent]) >= MAX_SLEEPY_CHILDREN - _SPARE_CHILDREN
            if parent == present or self._stations[parent].mains or not crowded:
                burden = self._burden(node, parent)
                if 0 < len(burden) <= deepest:
                    offers[parent] = sum([(drains[at] + add) ** power - drains[at] ** power for at, add in burden])
        return offers

    def regrets(self, node: int, power: int = _POWER) -> dict[int, float]:
        """How much worse each possible parent is than the present one, as a share of the drains concerned."""
        present = self.parents[node]
        if present is None:
            return {}
        concerned = max(self.drains[node], self.drains[present])
        self._carry(node, present, -1)
        offers = self._offers(node, present, power)
        self._carry(node, present, 1)
        return {
            parent: (offer - offers[present]) / (power * max(concerned, self.drains[parent]) ** power)
            for parent, offer in offers.items()
        }

    def improve(self, least_gain: float, power: int = _POWER, passes: int = _PASSES) -> "_Tree":
        for _ in range(passes if len(self.parents) < _LARGE else passes // 2):
            moved = False
            for node, present in reversed(rooted(self.parents).items()):
                if present is not None and len(self._candidates[node]) > 1:
                    regrets = self.regrets(node, power)
                    best = min(regrets, key=regrets.__getitem__)
                    if regrets[best] < -least_gain:
                        self._carry(node, present, -1)
                        self._carry(node, best, 1)
                        moved = True
            if not moved:
                break
        return self


def _grown_afresh(prices: _Prices) -> _Tree:
    """A battery router is relieved only when its last child leaves, so single moves do not find the tree without it."""
    mesh = prices.mesh
    tree = _Tree(prices, grow_widest(mesh, prices.length))
    if all(parent is None or mesh.stations[parent].mains for parent in tree.parents.values()):
        return tree
    by_mains = _Tree(prices, grow_widest(mesh, partial(prices.length, sleeper_tries=_DETOUR_TRIES)))
    return min(tree, by_mains, key=lambda each: (-len(each.parents), each.worst))


def longest_lived(mesh: Mesh, present: Parents) -> tuple[Parents, dict[int, dict[int, float]]]:
    """The tree, as like `present` as is worth while, and each node's regret for the parents that it could have."""
    prices = _Prices(mesh)
    tree = _Tree(prices, grow_widest(mesh, prices.length, set(present.items()))).improve(_LEAST_GAIN)
    # Moves of single branches cannot undo a poor start, such as the tree that a new network falls into.
    fresh = _grown_afresh(prices).improve(_LEAST_GAIN / 10, 3, 2).improve(_LEAST_GAIN / 10)
    if len(fresh.parents) >= len(tree.parents) and fresh.worst < (1 - _REBUILD_GAIN) * tree.worst:
        tree = fresh
    return tree.parents, {node: tree.regrets(node) for node in tree.parents}


def drains_of(mesh: Mesh, parents: Parents) -> dict[int, float]:
    return _Tree(_Prices(mesh), parents).drains
