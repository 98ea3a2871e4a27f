"""The tree to aim for, by the site's choice."""

from functools import partial
from typing import NamedTuple

from torpor.plan.live.lifetime import longest_lived
from torpor.plan.live.mesh import POOR_QUALITY, Mesh, Parents, grow, grow_widest
from torpor_wire.frames import MAX_DEPTH

_LOYAL_DB = 3  # by which another parent must be stronger
_LEAST_SAVING = 0.15  # of the total power
_ANNEALED_NODES = 200  # a larger site takes the minimum spanning tree, to keep a replan short


class Target(NamedTuple):
    parents: Parents
    regrets: dict[int, dict[int, float]]  # by node: how much worse each other parent would be


def choose_tree(kind: str, mesh: Mesh, present: Parents) -> Target:
    """Nodes with no way to the host are left out. `present` is kept where little would be gained."""
    if kind == "lifetime":
        return Target(*longest_lived(mesh, present))
    return Target({"fewest-hops": _fewest_hops, "least-power": _least_power}[kind](mesh, present), {})


def _hops(mesh: Mesh, child: int, parent: int) -> float:
    return 1.0 if mesh.links[child][parent].quality >= POOR_QUALITY else MAX_DEPTH


def _fewest_hops(mesh: Mesh, present: Parents) -> Parents:
    def weakness(child: int, parent: int) -> float:
        return -mesh.links[child][parent].dbm - _LOYAL_DB * (present.get(child) == parent)

    return grow(mesh, partial(_hops, mesh), tie=weakness)


def _needed_power(mesh: Mesh, one: int, other: int) -> float:
    """In proportion to the path loss, and to the frames that must be sent for one to arrive."""
    link = mesh.links[one][other]
    return float(10 ** (-link.dbm / 10) / link.quality)


def _total_power(mesh: Mesh, parents: Parents) -> float:
    paid = dict.fromkeys(parents, 0.0)
    for child, parent in parents.items():
        if parent is not None:
            for end in (child, parent):
                paid[end] = max(paid[end], _needed_power(mesh, child, parent))
    return sum(paid.values())


def _least_power(mesh: Mesh, present: Parents) -> Parents:
    """The paper's tree knows no gateway and no limit of hops, so it is bent where it must be."""
    from torpor.plan.topology import TopologyProblem, plan_topology

    kept = grow_widest(mesh, partial(_hops, mesh), set(present.items()))
    roots = [node for node, parent in kept.items() if parent is None]
    if len(kept) == len(roots):
        return kept
    powers = {
        (str(one), str(other)): _needed_power(mesh, one, other)
        for one in kept
        for other in mesh.links[one]
        if other in kept
    }
    for root in roots[1:]:  # the host joins the gateways for nothing
        powers[str(roots[0]), str(root)] = powers[str(root), str(roots[0])] = 0.0
    problem = TopologyProblem.from_links([str(node) for node in kept], powers)
    edges = plan_topology(problem, "quick" if len(kept) <= _ANNEALED_NODES else "mst").edges
    wanted = {(int(one), int(other)) for edge in edges for one, other in (edge, edge[::-1])}
    fresh = _bent(mesh, wanted, len(kept))
    saves = _total_power(mesh, fresh) < (1 - _LEAST_SAVING) * _total_power(mesh, kept)
    return fresh if saves and len(fresh) >= len(kept) else kept


def _bent(mesh: Mesh, wanted: set[tuple[int, int]], size: int) -> Parents:
    """Links outside `wanted` count as ever fewer hops, until the tree is shallow enough to hold everyone."""

    def length(detour: int, child: int, parent: int) -> float:
        return 1.0 if (child, parent) in wanted else detour * _hops(mesh, child, parent)

    for detour in (1000, 8, 4, 2, 1):
        parents = grow(mesh, partial(length, detour), tie=partial(_needed_power, mesh))
        if len(parents) >= size:
            break
    return parents
