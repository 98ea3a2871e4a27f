"""Coverage against price, from the cheapest plan to the richest."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from torpor.errors import InputError
from torpor.plan.deadline import SecondsLeft, unlimited
from torpor.plan.placement.effort import Effort
from torpor.plan.placement.frontier import frontiers_of
from torpor.plan.placement.join import totals
from torpor.plan.placement.parts import CHEAPEST, FULL_VALUE, RICHEST, Choice, price_unit, split, whole_part
from torpor.plan.placement.problem import CurvePoint, Problem, check_problem


def coverage_curve(
    problem: Problem, *, points: int = 12, seed: int = 0, effort: float = 1.0, seconds_left: SecondsLeft = unlimited
) -> list[CurvePoint]:
    """Up to `points` corners of the curve, by rising price. At an `optimal` one, no plan buys more.

    The best plan at the slope of the line between two corners is a further corner, if there is any.
    """
    if points < 2:
        raise InputError("points", f"a curve needs at least 2, not {points}")
    check_problem(problem)
    unit = price_unit(problem.prices.values())
    frontiers = frontiers_of(split(whole_part(problem, unit)), Effort(seconds_left, effort), seed)
    distinct = list(dict.fromkeys(frontiers))

    corners = {}
    for end in CHEAPEST, RICHEST:
        proofs = [frontier.settle(end, quick=True).proved for frontier in distinct]
        corner = _point([frontier.best(end) for frontier in frontiers], all(proofs), unit)
        corners[corner.price] = corner
    straight = set()
    while len(corners) < points:
        spans = [span for span in pairwise(_rising(corners.values())) if span not in straight]
        if not spans:
            break
        left, right = max(spans, key=lambda s: (s[1].price - s[0].price) * (s[1].coverage - s[0].coverage))
        rate = (right.coverage - left.coverage) * FULL_VALUE / (right.price - left.price) * float(unit)
        best = {frontier: frontier.best_at(rate, quick=True) for frontier in distinct}
        corner = _point([best[each][0] for each in frontiers], all(b[2] for b in best.values()), unit)
        if left.price < corner.price < right.price:
            corners[corner.price] = corner
        else:
            straight.add((left, right))
    return _rising(corners.values())


def _rising(corners: Iterable[CurvePoint]) -> list[CurvePoint]:
    """Without any that a cheaper one beats, as can happen to one that is not proved."""
    kept: list[CurvePoint] = []
    for corner in sorted(corners):
        if not kept or corner.coverage > kept[-1].coverage:
            kept.append(corner)
    return kept


def _point(choices: list[Choice], optimal: bool, unit: Fraction) -> CurvePoint:
    price, value = totals(choices)
    return CurvePoint(float(round(price) * unit), value / FULL_VALUE, optimal)
