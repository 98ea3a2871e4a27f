"""Spanning trees and connected parts, for the planners that work on links. Nodes are 0 to count - 1."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Parts:
    """Which nodes are joined so far. A part is known by its lowest node."""

    def __init__(self, count: int, pairs: Iterable[Sequence[int]] = ()) -> None:
        self.count = count
        self._leader = list(range(count))
        for a, b in pairs:
            self.join(a, b)

    def find(self, node: int) -> int:
        leader = self._leader
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    def join(self, a: int, b: int) -> bool:
        """Whether the two were apart."""
        a, b = self.find(a), self.find(b)
        if a == b:
            return False
        self._leader[max(a, b)] = min(a, b)
        self.count -= 1
        return True

    def labels(self) -> Indices:
        """Each node's part, numbered from 0 in the order of their lowest nodes."""
        return np.unique([self.find(node) for node in range(len(self._leader))], return_inverse=True)[1]

    def in_largest(self) -> Mask:
        labels = self.labels()
        return labels == np.bincount(labels).argmax()


def greedy_forest(count: int, ends: Indices, order: Indices) -> Indices:
    """The links of `order` that close no cycle with earlier ones (Kruskal's rule)."""
    parts, chosen = Parts(count), []
    for link, a, b in zip(order.tolist(), ends[order, 0].tolist(), ends[order, 1].tolist(), strict=True):
        if parts.count == 1:
            break
        if parts.join(a, b):
            chosen.append(link)
    return np.array(chosen, dtype=np.intp)


def lightest_forest(count: int, ends: Indices, weights: Floats) -> Indices:
    """The links of a minimum spanning forest, lightest first."""
    return greedy_forest(count, ends, np.argsort(weights, kind="stable"))


def last_on_path(count: int, tree_ends: Indices) -> Indices:
    """For each pair of nodes, the last row of `tree_ends` that lies on the path between them."""
    last = np.zeros((count, count), dtype=np.intp)
    members = [[node] for node in range(count)]
    for row, (a, b) in enumerate(tree_ends.tolist()):
        left, right = members[a], members[b]
        last[np.ix_(left, right)] = row
        both = left + right
        for node in both:
            members[node] = both
    return np.maximum(last, last.T)
