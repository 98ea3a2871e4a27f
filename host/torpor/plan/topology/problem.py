"""The least-power tree problem, and the ways to state one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from torpor.errors import InputError
from torpor.plan.graphs import Floats, Indices, Parts, lightest_forest

MAX_NODES = 10_000
MAX_LINKS = 500_000
MAX_COORDINATE = 1e12
MAX_POWER = 1e30
ALL_PAIRS_UP_TO = 400  # nodes; a larger field keeps only each node's nearest links
NEAREST = 12


@dataclass(frozen=True, eq=False)
class TopologyProblem:
    """Two-way links. Over link k, node `ends[k, side]` needs `powers[k, side]` to reach the other end."""

    names: tuple[str, ...]
    ends: Indices
    powers: Floats
    # True if long links were left out. The rest still hold a minimum spanning tree, but maybe not the optimum.
    thinned: bool = False

    def __post_init__(self) -> None:
        _check_names(self.names)
        if self.ends.shape != self.powers.shape or self.ends.shape[1:] != (2,):
            raise InputError("links", "each link needs two ends and two powers")
        if len(self.ends) > MAX_LINKS:
            raise InputError("links", f"{len(self.ends):,} links are more than the limit of {MAX_LINKS:,}")
        if not np.all((self.ends >= 0) & (self.ends < self.size)):
            raise InputError("links", "a link ends at a node that does not exist")
        if not np.all((self.powers >= 0) & (self.powers <= MAX_POWER)):
            raise InputError("links", f"a power must be a number from 0 to {MAX_POWER:g}")

    @classmethod
    def from_matrix(cls, names: Sequence[str], powers: ArrayLike) -> "TopologyProblem":
        """`powers[i][j]` is what i needs to reach j, or infinity if it cannot."""
        matrix = np.asarray(powers, dtype=float)
        if matrix.shape != (len(names), len(names)):
            raise InputError("powers", f"the matrix must be {len(names)} by {len(names)}")
        reaches = matrix != math.inf
        a, b = np.nonzero(np.triu(reaches & reaches.T, 1))
        return cls(tuple(names), np.column_stack([a, b]), np.column_stack([matrix[a, b], matrix[b, a]]))

    @classmethod
    def from_links(cls, names: Sequence[str], powers: Mapping[tuple[str, str], float]) -> "TopologyProblem":
        """`powers[sender, receiver]`; a pair counts only if both its directions are given."""
        index = {name: node for node, name in enumerate(names)}
        if unknown := {name for pair in powers for name in pair} - index.keys():
            raise InputError("links", f"{min(unknown)!r} is not among the names")
        pairs = [(a, b) for a, b in powers if index[a] < index[b] and (b, a) in powers]
        ends = np.array([(index[a], index[b]) for a, b in pairs], dtype=np.intp)
        needed = np.array([(powers[a, b], powers[b, a]) for a, b in pairs], dtype=float)
        return cls(tuple(names), ends.reshape(-1, 2), needed.reshape(-1, 2))

    @classmethod
    def from_positions(cls, positions: Mapping[str, Sequence[float]]) -> "TopologyProblem":
        """Any node may reach any other, at the square of their distance."""
        _check_names(list(positions))
        points = checked_points(positions)
        thinned = len(points) > ALL_PAIRS_UP_TO
        ends = _short_pairs(points) if thinned else np.column_stack(np.triu_indices(len(points), 1))
        squares = np.square(points[ends[:, 0]] - points[ends[:, 1]]).sum(axis=1)
        return cls(tuple(positions), ends, np.column_stack([squares, squares]), thinned)

    @property
    def size(self) -> int:
        return len(self.names)

    def only(self, links: ArrayLike) -> "TopologyProblem":
        """The same nodes with some of the links, chosen by mask or by index."""
        chosen = np.asarray(links)
        return replace(self, ends=self.ends[chosen], powers=self.powers[chosen])

    def within(self, max_power: float) -> "TopologyProblem":
        """Without the links that need more than `max_power`, give or take rounding."""
        return self.only(self.powers.max(axis=1) <= max_power * (1 + 1e-9))

    def largest_part(self) -> tuple["TopologyProblem", list[str]]:
        """The largest connected part, and the names of the nodes outside it."""
        inside = Parts(self.size, self.ends.tolist()).in_largest()
        links = inside[self.ends[:, 0]]
        part = replace(
            self,
            names=tuple(self.names[node] for node in np.flatnonzero(inside)),
            ends=(np.cumsum(inside) - 1)[self.ends[links]],
            powers=self.powers[links],
        )
        return part, [self.names[node] for node in np.flatnonzero(~inside)]

    def connecting_power(self) -> float:
        """The least cap on power that cuts no node off."""
        needs = self.powers.max(axis=1)
        return float(needs[lightest_forest(self.size, self.ends, needs)].max(initial=0))

    def spanning_tree(self) -> Indices:
        """The minimum spanning tree by the sum of each link's two powers."""
        return lightest_forest(self.size, self.ends, self.powers.sum(axis=1))

    def node_powers(self, tree: Indices) -> Floats:
        """Each node pays for its farthest neighbour."""
        paid = np.zeros(self.size)
        np.maximum.at(paid, self.ends[tree], self.powers[tree])
        return paid

    def total_power(self, tree: Indices) -> float:
        return float(self.node_powers(tree).sum())


@dataclass(frozen=True)
class Solution:
    """What a method returns: a tree as indices of links, and the lower bound that the method gives."""

    tree: Indices
    bound: float | None = None
    rounds: int | None = None  # of messages, in a distributed method


def checked_points(positions: Mapping[str, Sequence[float]]) -> Floats:
    if len({len(point) for point in positions.values()}) > 1:
        raise InputError("positions", "every node needs the same number of coordinates")
    for name, point in positions.items():
        if not all(abs(value) <= MAX_COORDINATE for value in point):
            raise InputError(f"node {name!r}", f"a coordinate must be a number within ±{MAX_COORDINATE:g}")
    return np.array(list(positions.values()), dtype=float)


def _check_names(names: Sequence[str]) -> None:
    if not 1 <= len(names) <= MAX_NODES:
        raise InputError("nodes", f"there must be 1 to {MAX_NODES:,} nodes, not {len(names):,}")
    if len(set(names)) < len(names):
        raise InputError("nodes", "two nodes have the same name")


def _short_pairs(points: Floats) -> Indices:
    """Each node's nearest neighbours and a minimum spanning tree (Prim's), a row of distances at a time."""
    axes = np.ascontiguousarray(points.T)
    gap = np.full(len(points), math.inf)
    via = np.zeros(len(points), dtype=np.intp)
    outside = np.ones(len(points), dtype=bool)
    others = np.empty((len(points), NEAREST + 1), dtype=np.intp)
    for _ in points:
        node = int(gap.argmin())
        squares = sum(np.square(axis - axis[node]) for axis in axes)
        others[node] = [via[node], *np.argpartition(squares, NEAREST)[:NEAREST]]
        outside[node], gap[node] = False, math.inf
        nearer = outside & (squares < gap)
        gap[nearer], via[nearer] = np.asarray(squares)[nearer], node
    pairs = np.column_stack([np.repeat(np.arange(len(points)), NEAREST + 1), others.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
