"""Plan which node is paged in which slot of an endless cycle.

A gap of g slots between two pages of a node costs popularity * g(g+1)/2 in staleness, and the lesser
of listening through it (listen_cost * g) and sleeping (listen_cost + wake_cost). The plan has the least
cost per slot that the search finds, and comes with a lower bound.
"""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from torpor.cli.arguments import integer
from torpor.cli.plan.common import add_common, present
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.plan.broadcast import BroadcastPlan

METHODS = {
    "best": "even spreading, annealing and beam search; never worse than the others",
    "round-robin": "every node in turn",
    "greedy": "the paper's original greedy rule, by popularity",
    "modified-greedy": "the paper's greedy rule, by popularity over listening cost",
    "golden-ratio": "the paper's golden-ratio rule",
    "one-sensor": "the paper's closed form; needs a channel for each node",
}
_NODES_SHOWN = 30
_SLOTS_SHOWN = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "a table of name,popularity,listen_cost,wake_cost", METHODS, seconds=30)
    parser.add_argument(
        "--channels", type=integer(1, 64), default=1, metavar="N", help="channels that send at once (default 1)"
    )


def run(args: argparse.Namespace) -> None:
    from torpor.files.broadcast import read_broadcast
    from torpor.plan.broadcast import plan_broadcast

    seconds_left = countdown(args.seconds)
    plan = plan_broadcast(read_broadcast(args.input, args.channels), args.method, args.seed, seconds_left)

    def draw(figure: "Figure") -> None:
        from torpor.plots.broadcast import draw_broadcast

        draw_broadcast(figure, plan)

    result = {"method": args.method, **vars(plan), "nodes": [vars(node) for node in plan.nodes]}
    present(args, result, _describe(plan), draw)


def _describe(plan: "BroadcastPlan") -> Iterator[str]:
    verdict = "optimal" if plan.optimal else f"at most {1 - plan.lower_bound / plan.cost:.2%} can be saved"
    yield f"Cost {plan.cost:.6g} a slot; lower bound {plan.lower_bound:.6g} ({verdict})."
    for channel, cycle in enumerate(plan.cycles):
        start = " ".join("-" if name is None else name for name in cycle[:_SLOTS_SHOWN])
        more = " ..." if len(cycle) > _SLOTS_SHOWN else ""
        yield f"Channel {channel}, cycle of {len(cycle):,} with {cycle.count(None):,} silent: {start}{more}"
    yield ""
    dearest = sorted(plan.nodes, key=lambda node: -node.cost)[:_NODES_SHOWN]
    yield from table_lines(
        ["node", "channel", "pages", "mean gap", "longest gap", "cost"],
        [(n.name, n.channel, n.pages, f"{n.mean_gap:.1f}", n.longest_gap, f"{n.cost:.4g}") for n in dearest],
    )
    if len(plan.nodes) > len(dearest):
        yield f"and {len(plan.nodes) - len(dearest):,} cheaper nodes; --json lists them all."
