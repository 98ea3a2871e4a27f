"""From the tree as it stands towards the target, a trial at a time and never through a loop."""

from collections import Counter
from collections.abc import Mapping

from torpor.plan.live.mesh import Mesh, Parents, path_up, rooted
from torpor.plan.live.trees import Target
from torpor_node.net.router import MAX_SLEEPY_CHILDREN
from torpor_wire.frames import MAX_DEPTH

MAX_TRIALS = 4  # the deadline of one move
_DECISIONS = 150  # a round; further movers wait for the next
# Costs are in days of a battery's budget.
_TRIAL_DAYS = 0.02
_HORIZON_DAYS = 7.0  # for which a choice of parent is taken to last
_STRANDED_DAYS = 100.0
_CHOICES = 3


def next_trial(
    mesh: Mesh, node: int, regrets: Mapping[int, float], staying: float | None, failed: Mapping[int, int]
) -> int | None:
    """The parent that the rollout policy tries next, or None to stay. `staying` is the regret for that, if known."""
    from torpor.plan.rollout import Link, RolloutPolicy, RolloutProblem

    choices = sorted(regrets, key=regrets.__getitem__)[:_CHOICES]
    least = regrets[choices[0]]
    links = []
    for parent in choices:
        # A trial lasts two beacons, and a regret is paid only if it succeeds.
        chance = 1 - (1 - min(0.9, mesh.links[node][parent].quality ** 0.5)) ** 2
        cost = _TRIAL_DAYS + chance * min(_STRANDED_DAYS, _HORIZON_DAYS * (regrets[parent] - least))
        links.append(Link(str(node), str(parent), cost, chance))
    joined = [Link(str(choices[0]), str(parent), 0.0, 1.0) for parent in choices[1:]]
    penalty = _STRANDED_DAYS if staying is None else min(_STRANDED_DAYS, _HORIZON_DAYS * max(0, staying - least))
    policy = RolloutPolicy(RolloutProblem(links + joined, penalty=penalty), "exact", live=True)
    link = policy.next_link(
        [(link.a, link.b) for link in joined],
        {(str(node), str(parent)): count for parent, count in failed.items() if parent in choices},
        max(0, MAX_TRIALS - sum(failed.values())),
    )
    return None if link is None else int(link.b)


class _Possible:
    """Every parent that each node has or may take at any moment. With no loop in that, no order of events makes one."""

    def __init__(self, mesh: Mesh, actual: Parents) -> None:
        self._mesh = mesh
        self._parents = {node: [] if parent is None else [parent] for node, parent in actual.items()}
        self._children = Counter(actual.values())
        self._heights: Counter[int | None] = Counter()
        for node, parent in reversed(actual.items()):
            self._heights[parent] = max(self._heights[parent], self._heights[node] + 1)

    def allows(self, node: int, parent: int) -> bool:
        if parent not in self._parents:
            return False
        if not self._mesh.stations[parent].mains and self._children[parent] >= MAX_SLEEPY_CHILDREN:
            return False
        level, depth = {parent}, 1
        while level and node not in level:
            level, depth = {above for at in level for above in self._parents[at]}, depth + 1
        return not level and depth + self._heights[node] <= MAX_DEPTH

    def add(self, node: int, parent: int) -> None:
        self._parents.setdefault(node, []).append(parent)
        self._children[parent] += 1


def grant(
    mesh: Mesh, actual: Parents, told: Parents, target: Target, failed: Mapping[int, Mapping[int, int]]
) -> tuple[Parents, Parents]:
    """The parent to name to each node now, and the target as the policy's choices leave it.

    `told` is what was named last, and `failed` counts the failed trials of each node's present move, by parent.
    """
    actual = rooted(actual)
    possible, granted, aims = _Possible(mesh, actual), dict(actual), dict(target.parents)
    movers = [
        (node, parent) for node, parent in rooted(aims).items() if parent is not None and parent != actual.get(node)
    ]
    movers.sort(key=lambda move: told.get(move[0]) != move[1])  # trials under way keep their place
    decisions = 0
    for node, parent in movers:
        if not possible.allows(node, parent):
            continue
        choice: int | None = parent  # for a node that is adrift there is nothing to weigh
        if node in actual and decisions < _DECISIONS:
            decisions += 1
            regrets = {
                other: regret
                for other, regret in target.regrets.get(node, {parent: 0.0}).items()
                if node not in path_up(aims, other) and (other == actual[node] or possible.allows(node, other))
            }
            staying = regrets.pop(actual[node] or 0, None)
            choice = next_trial(mesh, node, regrets, staying, failed.get(node, {})) if regrets else None
            if choice is None and staying is not None:
                aims[node] = actual[node]
        elif node in actual and told.get(node) != parent:
            choice = None
        if choice is not None:
            possible.add(node, choice)
            granted[node] = aims[node] = choice
    return rooted(granted), aims
