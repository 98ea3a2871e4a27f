"""Find the two-way radio tree of least total power. Each node pays for its farthest neighbour.

Power is the squared distance. Measured links say which pairs can talk; with no positions, a link's power is
the mean number of sendings, 1 / delivery.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.cli.arguments import number
from torpor.cli.plan.common import add_common, present, solver_output_to_stderr, warn
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.plan.naming import listed
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.files.layout import Layout
    from torpor.plan.topology import TopologyPlan, TopologyProblem

METHODS = {
    "search": "annealing, then a limited branch and cut for a bound and often a proof",
    "exact": "the same, until the tree is proved or the time is up",
    "quick": "one short run of annealing",
    "mst": "the plain minimum spanning tree",
    "milp": "the paper's mixed integer program",
    "sdp": "the paper's semidefinite relaxation and its rounding",
    "flow": "the paper's minimum cost flow, from every source",
    "augmented-mst": "the paper's spanning tree of the augmented graph",
    "distributed-flow": "the paper's flow method by rounds of messages, from one source",
    "distributed-mst": "the paper's spanning tree method by rounds of messages",
}


@dataclass
class _LeftOut:
    unreachable: list[str] = field(default_factory=list)
    without_position: list[str] = field(default_factory=list)
    one_way: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "positions (name,x,y and optionally z), or measured links", METHODS, seconds=60)
    parser.add_argument("--max-power", type=number(0), metavar="P", help="the most that a node can send with")
    parser.add_argument("--links", type=Path, metavar="FILE", help="measured links: from,to,delivery, or K7")
    parser.add_argument(
        "--min-delivery",
        type=number(0, 1),
        default=0.1,
        metavar="SHARE",
        help="what a measured link must deliver each way (default %(default)g)",
    )


def run(args: argparse.Namespace) -> None:
    seconds_left = countdown(args.seconds)
    from torpor.plan.topology import plan_topology

    problem, positions, left_out = _read(args)
    with solver_output_to_stderr():
        plan = plan_topology(problem, args.method, args.seed, seconds_left)

    def draw(figure: "Figure") -> None:
        from torpor.plots.topology import draw_topology

        draw_topology(figure, plan, positions, left_out.unreachable)

    present(args, {"method": args.method, **asdict(plan), **asdict(left_out)}, _lines(plan), draw)
    warn(_warnings(left_out, args.min_delivery))


def _read(args: argparse.Namespace) -> "tuple[TopologyProblem, Layout | None, _LeftOut]":
    from torpor.files.links import MeasuredLinks, read_links
    from torpor.files.topology import read_layout_or_links
    from torpor.plan.topology import survey_problem

    given = read_layout_or_links(args.input)
    if isinstance(given, MeasuredLinks):
        if args.links:
            raise InputError(args.input, "holds links, but with --links it must hold positions: name,x,y")
        positions, links = None, given
    elif args.links:
        positions, links = given, read_links(args.links)
    else:
        return _from_positions(args, given), given, _LeftOut()
    try:
        survey = survey_problem(links.names, links.delivery, positions, args.min_delivery)
    except InputError as error:
        raise InputError(args.links or args.input, error.cause) from None
    usable = survey.problem if args.max_power is None else survey.problem.within(args.max_power)
    problem, unreachable = usable.largest_part()
    if problem.size == 1 and unreachable:
        limit = "" if args.max_power is None else " within --max-power"
        cause = f"no link delivers {args.min_delivery:g} both ways{limit}, which leaves apart {listed(usable.names)}"
        raise InputError(args.links or args.input, cause)
    return problem, positions, _LeftOut(unreachable, survey.without_position, survey.one_way, links.notes)


def _from_positions(args: argparse.Namespace, positions: "Layout") -> "TopologyProblem":
    from torpor.plan.topology import TopologyProblem

    try:
        problem = TopologyProblem.from_positions(positions)
    except InputError as error:
        raise InputError(args.input, error.cause) from None
    if args.max_power is None:
        return problem
    part, cut_off = problem.within(args.max_power).largest_part()
    if cut_off:
        raise InputError(
            args.input,
            f"the network is disconnected: --max-power {args.max_power:g} cuts off {listed(cut_off)}; "
            f"{problem.connecting_power():.10g} would join all",
        )
    return part


def _warnings(left_out: _LeftOut, min_delivery: float) -> Iterator[str]:
    yield from left_out.notes
    if left_out.one_way:
        pairs = listed([f"{a} to {b}" for a, b in left_out.one_way])
        yield f"one-way links, which deliver under {min_delivery:g} back, are not used: {pairs}"
    if left_out.without_position:
        yield f"nodes without a position are left out: {listed(left_out.without_position)}"
    if left_out.unreachable:
        yield f"the network is disconnected; unreachable nodes are left out: {listed(left_out.unreachable)}"


def _lines(plan: "TopologyPlan") -> Iterator[str]:
    proof = "proved optimal" if plan.optimal else f"lower bound {plan.lower_bound:.8g}"
    yield f"Total power {plan.total_power:.8g} for {len(plan.powers):,} nodes, {proof}"
    yield f"The minimum spanning tree needs {plan.mst_power:.8g}"
    yield ""
    neighbours: dict[str, list[str]] = {name: [] for name in plan.powers}
    for a, b in plan.edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    rows = [(name, f"{power:.6g}", ", ".join(neighbours[name])) for name, power in plan.powers.items()]
    yield from table_lines(("node", "power", "neighbours"), rows, left=3)
