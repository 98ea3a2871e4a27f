"""Choose which sensors to buy and where to put them.

Give --coverage for the least price that reaches it, or --budget for the most coverage that it buys.
Coverage is the weighted mean, over blocks and quantities, of the best accuracy.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torpor.cli.arguments import number
from torpor.cli.plan.common import add_common, present, solver_output_to_stderr
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.files.placement import Placement
    from torpor.plan.placement import CurvePoint, Plan

_SECONDS = 90
METHODS = {
    "parts": "exact: solves the parts that share no block alone, and joins them",
    "greedy": "quick: adds the sensor that gains most for its money",
    "ilp": "the paper's leader and follower, as one integer program",
    "grouping": "the paper's approximation: floors that are alike get the same sensors",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser, "a floor description (.toml), or a folder with sensors, blocks and accuracy.csv", METHODS, _SECONDS
    )
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--coverage", type=number(0, 1), metavar="C", help="the coverage to reach, from 0 to 1")
    goal.add_argument("--budget", type=number(0), metavar="B", help="the most to spend")
    parser.add_argument("--curve", action="store_true", help="list coverage against price; needs no goal")
    parser.add_argument("--layout", type=Path, metavar="FILE", help="write name,x,y,z for torpor init --layout")


def run(args: argparse.Namespace) -> None:
    seconds_left = countdown(args.seconds)
    from torpor.files.placement import read_placement, write_layout
    from torpor.plan.placement import coverage_curve, plan_placement

    has_goal = args.coverage is not None or args.budget is not None
    if not has_goal and (args.layout or not args.curve):
        raise InputError("plan placement", "give --coverage or --budget" + ("" if args.layout else ", or --curve"))
    placement = read_placement(args.input)
    if args.layout:
        _check_layout(args.layout, placement)
    problem, plan, curve = placement.problem, None, []
    effort = max(1, args.seconds / _SECONDS)
    with solver_output_to_stderr():
        if has_goal:
            plan = plan_placement(
                problem,
                coverage=args.coverage,
                budget=args.budget,
                method=args.method,
                seed=args.seed,
                effort=effort,
                seconds_left=seconds_left,
            )
        if args.curve or args.plot:
            curve = coverage_curve(problem, seed=args.seed, effort=effort / 2, seconds_left=seconds_left)

    result: dict[str, Any] = {"method": args.method}
    lines: list[str] = []
    if plan:
        result |= _result(placement, plan, "lower_bound" if args.budget is None else "upper_bound")
        lines += _plan_lines(result)
        if args.layout:
            write_layout(args.layout, placement, plan.sensors)
    if args.curve:
        result["curve"] = [point._asdict() for point in curve]
        lines += ["", *_curve_lines(curve)] if lines else _curve_lines(curve)

    def draw(figure: "Figure") -> None:
        from torpor.plots.placement import draw_placement

        draw_placement(figure, problem, placement.building, plan, curve)

    present(args, result, lines, draw)


def _check_layout(path: Path, placement: "Placement") -> None:
    if not placement.positions:
        raise InputError("--layout", "needs positions: a floor description, or a locations.csv in the folder")
    if not path.parent.is_dir():
        raise InputError("--layout", f"there is no folder {str(path.parent)!r}")


def _result(placement: "Placement", plan: "Plan", bound_name: str) -> dict[str, Any]:
    counts, prices = Counter(sensor.type for sensor in plan.sensors), placement.problem.prices
    return {
        "sensors": [sensor._asdict() for sensor in plan.sensors],
        "price": plan.price,
        "coverage": plan.coverage,
        "optimal": plan.optimal,
        bound_name: plan.bound,
        "shopping_list": [
            {"type": kind, "count": counts[kind], "each": price, "price": round(counts[kind] * price, 10)}
            for kind, price in prices.items()
            if counts[kind]
        ],
    }


def _plan_lines(result: dict[str, Any]) -> Iterator[str]:
    if result["optimal"]:
        verdict = "optimal"
    elif "lower_bound" in result:
        verdict = f"not proved; no plan costs under {result['lower_bound']:.12g}"
    else:
        verdict = f"not proved; no plan covers over {result['upper_bound']:.4f}"
    yield f"Coverage {result['coverage']:.4f} at price {result['price']:.12g} ({verdict})"
    if not result["sensors"]:
        yield "No sensor is placed."
        return
    yield ""
    items = [[i["type"], i["count"], f"{i['each']:.12g}", f"{i['price']:.12g}"] for i in result["shopping_list"]]
    yield from table_lines(["to buy", "count", "each", "price"], items)
    yield ""
    yield from table_lines(["location", "type"], [list(sensor.values()) for sensor in result["sensors"]], left=2)


def _curve_lines(curve: Sequence["CurvePoint"]) -> list[str]:
    rows = [[f"{p.price:.12g}", f"{p.coverage:.4f}", "yes" if p.optimal else "no"] for p in curve]
    return table_lines(["price", "coverage", "proved"], rows, left=0)
