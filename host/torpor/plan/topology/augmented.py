"""The paper's graph methods (section 2.3), on a graph with an artificial node for each power level."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Floats, Indices, lightest_forest
from torpor.plan.topology.bounds import cheapest_powers, useful_links
from torpor.plan.topology.problem import ALL_PAIRS_UP_TO, Solution, TopologyProblem

SMALL_WEIGHT = 1e-6  # the paper's w
MAX_EDGES = 2_500_000


class _Augmented:
    """Algorithm 2.2. Vertex `size + 2k + side` is node `ends[k, side]` working at the power for link k."""

    def __init__(self, problem: TopologyProblem) -> None:
        self.problem = problem
        links = _links_that_fit(problem)
        owners, powers = problem.ends[links].ravel(), problem.powers[links].ravel()
        artificial = problem.size + np.arange(len(owners))
        self.vertices = problem.size + len(owners)
        enough = [artificial[order] for order in _levels_from(owners, powers)]
        pairs = [np.meshgrid(a, b) for a, b in zip(enough[::2], enough[1::2], strict=True)]
        between = np.column_stack([np.concatenate([pair[side].ravel() for pair in pairs]) for side in (0, 1)])
        self.ends = np.concatenate([np.column_stack([owners, artificial]), between])
        weights = np.concatenate([powers, SMALL_WEIGHT * powers[between - problem.size].sum(axis=1)])
        self.weights = np.maximum(weights, 1e-12 * (weights.max() or 1))  # no loop may be free
        self.link_of = np.concatenate([np.full(len(owners), -1), links.repeat([a.size for a, _ in pairs])])

    def real_links(self, edges: Indices) -> Indices:
        """The links between real nodes that some edges stand for."""
        links = np.unique(self.link_of[edges])
        return links[links >= 0]

    def matrix(self, values: Floats | Indices) -> sparse.csr_array:
        one_way = sparse.csr_array((values, tuple(self.ends.T)), (self.vertices, self.vertices))
        return one_way + one_way.T

    def links_on_paths(self) -> Callable[[Indices], Indices]:
        """A function from each vertex's predecessor (negative at the source) to the links that carry flow."""
        edge_between = self.matrix(np.arange(len(self.ends)) + 1)

        def links(before: Indices) -> Indices:
            used: set[int] = set()
            for vertex in range(self.problem.size):
                while before[vertex] >= 0 and vertex not in used:
                    used.add(vertex)
                    vertex = before[vertex]
            heads = np.array(list(used))
            return self.real_links(edge_between[before[heads], heads] - 1)

        return links


def _levels_from(owners: Indices, powers: Floats) -> list[Indices]:
    """For each level, those of the same node that are at least as high."""
    order = np.lexsort((powers, owners))
    by_node = np.split(order, np.cumsum(np.bincount(owners))[:-1])
    return [
        by_node[node][powers[by_node[node]].searchsorted(power) :] for node, power in zip(owners, powers, strict=True)
    ]


def _links_that_fit(problem: TopologyProblem) -> Indices:
    """All links, or if the graph would be too large, those that could be in an optimal tree."""

    def fits(links: Indices) -> bool:
        levels = _levels_from(problem.ends[links].ravel(), problem.powers[links].ravel())
        return bool(np.reshape([len(level) for level in levels], (-1, 2)).prod(axis=1).sum() <= MAX_EDGES)

    if fits(links := np.arange(len(problem.ends))):
        return links
    if problem.size <= ALL_PAIRS_UP_TO and fits(links := useful_links(problem, problem.spanning_tree())):
        return links
    raise InputError("--method", f"the augmented graph would pass {MAX_EDGES:,} edges; lower --max-power")


def _trim(problem: TopologyProblem, links: Indices) -> Indices:
    """Dropping the dearest links that can be spared leaves their minimum spanning tree."""
    return links[lightest_forest(problem.size, problem.ends[links], problem.powers[links].sum(axis=1))]


def _flow_bound(problem: TopologyProblem) -> float:
    """Theorem 2.2. As w vanishes a path pays only the lowest level at its two ends, and the sum comes to this."""
    return float(cheapest_powers(problem).sum())


def flow(problem: TopologyProblem, _random: np.random.Generator, seconds_left: SecondsLeft) -> Solution:
    """Algorithm 2.3 from every source. With no capacities, the cheapest flow follows shortest paths."""
    graph = _Augmented(problem)
    weights, links_on_paths = graph.matrix(graph.weights), graph.links_on_paths()
    trees: list[Indices] = []
    while not trees or (len(trees) < problem.size and seconds_left() > 0):
        before = dijkstra(weights, indices=len(trees), return_predecessors=True)[1]
        trees.append(_trim(problem, links_on_paths(before)))
    return Solution(min(trees, key=problem.total_power), _flow_bound(problem))


def distributed_flow(problem: TopologyProblem, _random: np.random.Generator, _left: SecondsLeft) -> Solution:
    """Bellman-Ford from the first node, a round of messages at a time, then trimming by merging fragments."""
    graph = _Augmented(problem)
    weights = graph.matrix(graph.weights)
    distance, before = np.full(graph.vertices, np.inf), np.full(graph.vertices, -1)
    distance[0], speakers, rounds = 0, np.array([0]), 0
    while len(speakers):
        messages = weights[speakers].tocoo()
        senders, hearers = speakers[messages.row], messages.col
        offers = distance[senders] + messages.data
        better = offers < distance[hearers]
        np.minimum.at(distance, hearers, offers)
        taken = better & (offers == distance[hearers])
        before[hearers[taken]] = senders[taken]
        speakers, rounds = np.unique(hearers[taken]), rounds + 1
    links = graph.links_on_paths()(before)
    kept, phases = _merge_fragments(problem.size, problem.ends[links], problem.powers[links].sum(axis=1))
    return Solution(links[kept], _flow_bound(problem), rounds + phases)


def augmented_mst(problem: TopologyProblem, _random: np.random.Generator, _left: SecondsLeft) -> Solution:
    """Algorithm 2.4."""
    graph = _Augmented(problem)
    return Solution(_tree_under(graph, lightest_forest(graph.vertices, graph.ends, graph.weights)))


def distributed_mst(problem: TopologyProblem, _random: np.random.Generator, _left: SecondsLeft) -> Solution:
    """Algorithm 2.4, with its spanning tree found by merging fragments."""
    graph = _Augmented(problem)
    edges, phases = _merge_fragments(graph.vertices, graph.ends, graph.weights)
    return Solution(_tree_under(graph, edges), rounds=phases)


def _tree_under(graph: _Augmented, edges: Indices) -> Indices:
    """Prune artificial leaves. What is left can still hold cycles of real nodes, so it is trimmed too."""
    while True:
        leaf = np.bincount(graph.ends[edges].ravel(), minlength=graph.vertices) == 1
        leaf[: graph.problem.size] = False
        if not leaf.any():
            return _trim(graph.problem, graph.real_links(edges))
        edges = edges[~leaf[graph.ends[edges]].any(axis=1)]


def _merge_fragments(count: int, ends: Indices, weights: Floats) -> tuple[Indices, int]:
    """Gallager, Humblet and Spira's phases in lock step: every fragment takes its lightest way out."""
    leaving = np.argsort(weights, kind="stable")
    fragment, chosen, phases = np.arange(count), np.empty(0, dtype=np.intp), 0
    while len(leaving):
        first = np.unique(fragment[ends[leaving]].ravel(), return_index=True)[1] // 2
        chosen, phases = np.union1d(chosen, leaving[first]), phases + 1
        joined = sparse.csr_array((np.ones(len(chosen)), tuple(ends[chosen].T)), (count, count))
        fragment = connected_components(joined, directed=False)[1]
        leaving = leaving[fragment[ends[leaving, 0]] != fragment[ends[leaving, 1]]]
    return chosen, phases
