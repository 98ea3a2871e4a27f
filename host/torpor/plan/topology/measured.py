"""From measured links to a problem, with what had to be left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from torpor.errors import InputError
from torpor.plan.naming import listed
from torpor.plan.topology.problem import TopologyProblem, checked_points

MIN_DELIVERY = 0.1


@dataclass(frozen=True)
class Survey:
    problem: TopologyProblem  # not always connected
    one_way: list[tuple[str, str]]  # usable from the first node to the second, but not back
    without_position: list[str]


def survey_problem(
    names: Sequence[str],
    delivery: Mapping[tuple[str, str], float],
    positions: Mapping[str, Sequence[float]] | None = None,
    min_delivery: float = MIN_DELIVERY,
) -> Survey:
    """A link is usable if it delivers `min_delivery` both ways.

    Its power is the squared distance, or with no positions the mean number of sendings, 1 / delivery.
    """
    usable = {(a, b): share for (a, b), share in delivery.items() if a != b and share > 0 and share >= min_delivery}
    one_way = [(a, b) for a, b in usable if (b, a) not in usable]
    if positions is None:
        powers = {link: 1 / share for link, share in usable.items()}
        return Survey(TopologyProblem.from_links(names, powers), one_way, [])
    without_position = [name for name in names if name not in positions]
    if len(without_position) == len(names):
        raise InputError("--links", f"none of its nodes has a position: {listed(without_position)}")
    points = dict(zip(positions, checked_points(positions).tolist(), strict=True))
    powers = {
        (a, b): sum((u - v) ** 2 for u, v in zip(points[a], points[b], strict=True))
        for a, b in usable
        if a in points and b in points
    }
    return Survey(TopologyProblem.from_links(list(positions), powers), one_way, without_position)
