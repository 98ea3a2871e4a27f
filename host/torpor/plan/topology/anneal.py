"""Annealing over trees: add a short link, and drop the link of its cycle that saves the most."""

import numpy as np

from torpor.plan.deadline import SecondsLeft
from torpor.plan.graphs import Floats, Indices
from torpor.plan.topology.problem import TopologyProblem

CANDIDATES = 8  # each node offers its cheapest links
HOT, COLD = 0.5, 0.05  # temperatures, as shares of the spread of powers at a link's ends
BATCH = 500


class _Tree:
    """A rooted tree that knows what each node would save without its farthest neighbour."""

    def __init__(self, problem: TopologyProblem, links: Indices) -> None:
        count = problem.size
        self.reach: list[dict[int, float]] = [{} for _ in range(count)]
        for (a, b), (there, back) in zip(problem.ends[links].tolist(), problem.powers[links].tolist(), strict=True):
            self.reach[a][b], self.reach[b][a] = there, back
        self.parent = [0] * count  # node 0 is the root, and its own parent
        queue = [0]
        for node in queue:
            for other in self.reach[node]:
                if other != self.parent[node]:
                    self.parent[other] = node
                    queue.append(other)
        self.power, self.saving, self.farthest = [0.0] * count, [0.0] * count, [0] * count
        for node in range(count):
            self._update(node)
        self._seen, self._visit = [0] * count, 0

    def _update(self, node: int) -> None:
        first = second = 0.0
        for other, power in self.reach[node].items():
            if power >= first:
                first, second, self.farthest[node] = power, first, other
            elif power > second:
                second = power
        self.power[node], self.saving[node] = first, first - second

    def _meeting(self, a: int, b: int) -> int:
        """The lowest common ancestor. Climbing in turns keeps the work near the length of the cycle."""
        parent, seen = self.parent, self._seen
        self._visit = visit = self._visit + 1
        while True:
            if a:
                if seen[a] == visit:
                    return a
                seen[a], a = visit, parent[a]
            elif not b:
                return 0
            a, b = b, a

    def exchange(self, a: int, b: int, there: float, back: float, allowance: float) -> float:
        """Link a and b if the total then rises by no more than `allowance`. Returns the change."""
        parent, power, saving, farthest = self.parent, self.power, self.saving, self.farthest
        if parent[a] == b or parent[b] == a:
            return 0.0
        rise = max(there - power[a], 0.0) + max(back - power[b], 0.0)
        kept = saving[a], saving[b]
        saving[a] = max(min(kept[0], power[a] - there), 0.0)
        saving[b] = max(min(kept[1], power[b] - back), 0.0)
        top, best, cut, start = self._meeting(a, b), -1.0, a, a
        for end in a, b:
            node = end
            while node != top:
                above = parent[node]
                gain = saving[node] if farthest[node] == above else 0.0
                if farthest[above] == node:
                    gain += saving[above]
                if gain > best:
                    best, cut, start = gain, node, end
                node = above
        saving[a], saving[b] = kept
        if rise - best > allowance:
            return 0.0
        self.reach[a][b], self.reach[b][a] = there, back
        self._rehang(cut, start, a + b - start)
        return rise - best

    def _rehang(self, cut: int, node: int, onto: int) -> None:
        """Part `cut` from its parent, and hang its subtree from `onto` by way of `node`."""
        parent = self.parent
        above = parent[cut]
        del self.reach[cut][above], self.reach[above][cut]
        for changed in {cut, above, node, onto}:
            self._update(changed)
        while onto != cut:
            following = parent[node]
            parent[node], onto, node = onto, node, following


def anneal(
    problem: TopologyProblem,
    start: Indices,
    moves: int,
    random: np.random.Generator,
    seconds_left: SecondsLeft,
    hot: float = HOT,
) -> Indices:
    """The best tree met in `moves` tries from `start`. The last tenth only go downhill."""
    candidates, spread = _candidates(problem, start)
    offers = [
        (*pair, *powers)
        for pair, powers in zip(problem.ends[candidates].tolist(), problem.powers[candidates].tolist(), strict=True)
    ]
    tree = _Tree(problem, start)
    best, excess = tree.parent[:], 0.0
    batches = -(-moves // BATCH)
    allowed = seconds_left()
    for batch in range(batches):
        left = seconds_left()
        if left <= 0:
            break
        # Cool by the clock once that is well ahead of the work, so that a search cut short still ends cold.
        progress = max((batch + 1) / batches, 1 - 2 * left / allowed if allowed < np.inf else 0)
        temperature = hot + (COLD - hot) * progress / 0.9 if progress <= 0.9 else 0
        picks = random.integers(len(offers), size=BATCH)
        allowances = temperature * spread[picks] * random.exponential(size=BATCH)
        for pick, allowance in zip(picks.tolist(), allowances.tolist(), strict=True):
            a, b, there, back = offers[pick]
            excess += tree.exchange(a, b, there, back, allowance)
            if excess < 0:
                best, excess = tree.parent[:], 0.0
    link_of = {frozenset(offer[:2]): link for offer, link in zip(offers, candidates.tolist(), strict=True)}
    return np.array([link_of[frozenset((node, best[node]))] for node in range(1, problem.size)])


def _candidates(problem: TopologyProblem, start: Indices) -> tuple[Indices, Floats]:
    """The links worth offering, and for each the size of a typical step in power at its ends."""
    nodes, powers = problem.ends.ravel(), problem.powers.ravel()
    order = np.lexsort((powers, nodes))
    degree = np.bincount(nodes)
    first = np.cumsum(degree) - degree
    rank = np.arange(len(order)) - first[nodes[order]]
    candidates = np.union1d(order[rank < CANDIDATES] // 2, start)
    spread = powers[order[first + np.minimum(degree - 1, 3)]] - powers[order[first]]
    return candidates, spread[problem.ends[candidates]].mean(axis=1)
