"""Plan where each pan-tilt camera looks in each slot.

A site that has been unseen for k slots costs fixed_cost + gap_cost * k in that slot. A turn of more than
--sweep degrees leaves slots empty. The plan repeats for ever unless --horizon is given.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from torpor.cli.arguments import integer, number
from torpor.cli.plan.common import add_common, blaming_flags, present, solver_output_to_stderr
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.plan.patrol import PatrolPlan, SiteScore

METHODS = {
    "search": "a proved optimum for small scenes, beam search and annealing for large ones",
    "tour": "every site once, with little turning",
    "one-step": "the paper's greedy rule, at the rates of its bound",
    "one-step-sqrt": "the same, at rates that follow the square root of the costs",
    "two-step": "the paper's greedy rule that weighs an empty slot against two looks",
    "cost-greedy": "the paper's rule: the site that costs most now",
    "look-back": "the paper's rule: the site that has cost most since its last look",
    "chained-ip": "the paper's rolling optimum over --lookahead slots",
    "ip": "the paper's full integer program",
    "special": "the paper's closed forms, for two sites or no gap costs",
}
_SLOTS_SHOWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "a table of name,fixed_cost,gap_cost,pan,tilt and optionally cameras", METHODS, seconds=10)
    add = parser.add_argument
    add("--sweep", type=number(0, above=True), default=45, metavar="DEG", help="degrees a slot (default 45)")
    add("--cameras", type=integer(1), default=1, metavar="N", help="cameras that share the sites (default 1)")
    add("--horizon", type=integer(1), metavar="T", help="plan T slots from a start with every site fresh")
    add(
        "--objective",
        choices=("mean", "worst"),
        default="mean",
        help="the cost of all sites a slot (default), or the most that one site ever costs in a slot",
    )
    add("--lookahead", type=integer(1), default=10, metavar="L", help="slots, for chained-ip (default 10)")


def run(args: argparse.Namespace) -> None:
    seconds_left = countdown(args.seconds)
    from torpor.files.patrol import read_patrol
    from torpor.plan.patrol import MAX_CAMERAS, PatrolProblem, plan_patrol, score_sites

    if args.cameras > MAX_CAMERAS:
        raise InputError("--cameras", f"must be at most {MAX_CAMERAS}, not {args.cameras}")
    table = read_patrol(args.input, args.cameras)
    with blaming_flags(args):
        problem = PatrolProblem(table.sites, table.cameras(args.cameras, args.sweep), args.horizon, args.objective)
        with solver_output_to_stderr():
            plan = plan_patrol(problem, args.method, args.seed, seconds_left, lookahead=args.lookahead)
    scores = score_sites(problem, plan.cycles)

    def draw(figure: "Figure") -> None:
        from torpor.plots.patrol import draw_patrol

        draw_patrol(figure, problem, plan)

    sites = [
        {**vars(score), "longest_unseen": score.longest_unseen if score.seen_share or args.horizon else None}
        for score in scores
    ]
    result = {"method": args.method, "objective": args.objective, **vars(plan), "sites": sites}
    present(args, result, _describe(plan, scores), draw)


def _describe(plan: "PatrolPlan", scores: Sequence["SiteScore"]) -> Iterator[str]:
    yield f"Cost {plan.cost:.7g}; " + ("optimal." if plan.optimal else f"lower bound {plan.lower_bound:.7g}.")
    if plan.tour_cost:
        gain = 1 - plan.cost / plan.tour_cost
        yield f"A plain tour costs {plan.tour_cost:.7g}: this is {abs(gain):.1%} {'more' if gain < 0 else 'less'}."
    for camera, cycle in enumerate(plan.cycles, 1):
        start = " ".join("-" if name is None else name for name in cycle[:_SLOTS_SHOWN])
        length = f"{len(cycle):,} slots" if len(cycle) > 1 else "1 slot"
        yield f"Camera {camera}, {length}: {start}{' ...' if len(cycle) > _SLOTS_SHOWN else ''}"
    yield ""
    yield from table_lines(
        ["site", "seen", "longest unseen", "mean cost", "worst cost"],
        [
            (
                score.name,
                f"{score.seen_share:.1%}",
                "always" if math.isinf(score.longest_unseen) else score.longest_unseen,
                f"{score.mean:.5g}",
                f"{score.worst:.5g}",
            )
            for score in scores
        ],
    )
