"""Finding sets of edges that part a node from the root, yet carry less than one unit."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from torpor.plan.graphs import Floats, Indices, Mask

_UNIT = 1 << 20  # scipy's maximum flow takes whole numbers
_FULL = 0.999


class Network:
    """Directed edges between vertices, of which the first `size` are nodes.

    A node that can send a unit to the root is as good as the root, so it gets an edge to a common sink. That
    keeps later flows short, and a vertex with a full edge to such a node needs no flow at all.
    """

    def __init__(self, size: int, root: int, tails: Indices, heads: Indices, capacities: Floats) -> None:
        nodes = np.arange(size)
        vertices, renumbered = np.unique(np.concatenate([nodes, tails, heads]), return_inverse=True)
        self._tails, self._heads = renumbered[size:].reshape(2, -1)
        self._sink = len(vertices)
        # Capacities change in place, as building a matrix takes longer than a flow. Entry k starts as k + 1.
        ends = np.concatenate([self._tails, nodes]), np.concatenate([self._heads, np.full(size, self._sink)])
        numbers = np.arange(1, len(tails) + size + 1, dtype=np.int32)
        self._graph = sparse.csr_array((numbers, ends), (self._sink + 1,) * 2)
        self._edges, self._exits = np.split(np.argsort(self._graph.data), [len(tails)])
        self._graph.data[self._edges] = capacities * _UNIT
        self._graph.data[self._exits] = 0
        self._feeders: list[list[int]] = [[] for _ in vertices]
        full = capacities >= _FULL
        for tail, head in zip(self._tails[full].tolist(), self._heads[full].tolist(), strict=True):
            self._feeders[head].append(tail)
        self._served: set[int] = set()
        self._serve(root)
        # Those with a full edge come last, by when most of them are served.
        self.order: list[int] = np.argsort(np.isin(nodes, self._tails[full]), kind="stable").tolist()
        self.flows = 0

    def cuts(self, node: int) -> Iterator[Mask]:
        """The edges of each cut. They are then widened, so that the next cut is another one."""
        while node not in self._served:
            self.flows += 1
            found = maximum_flow(self._graph, node, self._sink)
            if found.flow_value >= _FULL * _UNIT:
                break
            near = np.zeros(self._sink + 1, dtype=bool)
            near[breadth_first_order(self._graph > found.flow, node, return_predecessors=False)] = True
            crossing = near[self._tails] & ~near[self._heads]
            yield crossing
            if not crossing.any():
                break
            self._graph.data[self._edges[crossing]] = _UNIT
        self._serve(node)

    def _serve(self, node: int) -> None:
        waiting = [node]
        while waiting:
            if (vertex := waiting.pop()) not in self._served:
                self._served.add(vertex)
                waiting += self._feeders[vertex]
                if vertex < len(self._exits):
                    self._graph.data[self._exits[vertex]] = _UNIT
