"""Choose which link to try next, one a slot, so that a network is joined in time for the least energy.

Every try costs its link's cost. The penalty is paid if the slots run out first.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

from torpor.cli.arguments import integer, number
from torpor.cli.plan.common import add_common, present, warn
from torpor.errors import InputError
from torpor.plan.deadline import countdown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.plan.rollout import RolloutPlan

METHODS = {
    "best": "exact where that is affordable, else whichever policy below scores best",
    "exact": "the paper's dynamic program, for as long as time and memory allow",
    "lookahead": "a fast rollout over many trees",
    "rollout": "the paper's rollout over two trees",
    "mst": "the paper's tree of least expected cost",
    "fastest": "the paper's tree of fewest expected tries",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "links: from,to,cost,delivery and optionally max_tries", METHODS, seconds=60)
    parser.add_argument("--slots", type=integer(0, 1_000_000), metavar="B", help="tries in all (default: no limit)")
    parser.add_argument(
        "--penalty",
        type=number(0, 1e30),
        metavar="W",
        help="cost of ending unconnected (default: 1000 tries of the costliest link)",
    )
    parser.add_argument(
        "--runs",
        type=integer(1, 100_000),
        metavar="N",
        help="runs to sample where a policy cannot be scored exactly (default: up to 200)",
    )


def run(args: argparse.Namespace) -> None:
    seconds_left = countdown(args.seconds)
    from torpor.files.names import lookalike_notes
    from torpor.files.rollout import read_rollout
    from torpor.plan.rollout import RolloutProblem, plan_rollout

    links = read_rollout(args.input)
    try:
        problem = RolloutProblem(links, args.slots, args.penalty)
        plan = plan_rollout(problem, args.method, args.seed, seconds_left, args.runs)
    except InputError as error:
        raise InputError(args.input, error.cause) from None

    def draw(figure: "Figure") -> None:
        from torpor.plots.rollout import draw_rollout

        draw_rollout(figure, problem, plan)

    present(args, {"method": args.method, "slots": args.slots, **asdict(plan)}, _lines(plan), draw)
    warn(lookalike_notes(name for link in links for name in (link.a, link.b)))


def _lines(plan: "RolloutPlan") -> Iterator[str]:
    if plan.first_link:
        yield f"Try {plan.first_link[0]} to {plan.first_link[1]} first (policy: {plan.policy})"
    else:
        yield "Give up at once: the slots are too few, or the penalty is cheaper than trying"
    proof = "proved optimal" if plan.optimal else f"lower bound {plan.lower_bound:.9g}"
    yield f"Expected cost {plan.expected_cost:.9g}, {proof}"
    yield f"Expected energy {plan.expected_energy:.6g}; the penalty is {plan.penalty:.9g}"
    yield f"Connects with probability {plan.connect_probability:.6g}"
    if not plan.exact:
        error = "" if plan.standard_error is None else f"; the cost's standard error is {plan.standard_error:.3g}"
        yield f"Sampled, runs: {plan.runs:,}{error}"
