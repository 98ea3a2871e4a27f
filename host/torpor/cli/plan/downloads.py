"""Plan which access point serves which moving client, and when, for the greatest profit.

INPUT has a row for each way to serve a job, with times in whole slots:
  job,profit,access_point,release,deadline,duration[,power,rate,appears]
With --access-points it has a row for each waypoint instead, and the ways are derived:
  job,profit,size,time,x,y   (megabits, seconds, metres)
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.cli.arguments import number
from torpor.cli.plan.common import add_common, present, solver_output_to_stderr, warn
from torpor.errors import InputError
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.plan.downloads import DownloadPlan, DownloadProblem

METHODS = {
    "best": "dive by prices, then re-solve neighbourhoods; never worse than a heuristic below",
    "ip": "the paper's integer program",
    "lp": "its linear relaxation as the bound, and that solution rounded",
    "ip-max-ratio": "the integer program with rates preselected by window over job size",
    "m-admission": "admission, one access point after another",
    "global-admission": "admission on all access points together",
    "online": "centralized online: knows a job only once it appears",
    "two-phase": "Two-Phase at the highest power",
    "2pa-rpc": "Two-Phase with rate and power control",
    "m-admission-max-ratio": "m-admission with preselected rates",
    "online-max-ratio": "online with preselected rates",
    "two-phase-max-ratio": "two-phase with preselected rates",
}
_RADIO_FLAGS = ("powers", "rates", "bandwidth", "slot", "interference")
_ROWS_SHOWN = 40
_positive = number(1e-12, 1e12)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "a table of windows, or of routes", METHODS, seconds=60)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--conflicts",
        type=Path,
        metavar="FILE",
        help="pairs that interfere: access_point,other_access_point[,power,other_power,rate,other_rate]",
    )
    source.add_argument("--access-points", type=Path, metavar="FILE", help="name,x,y; INPUT then holds routes")
    radio = parser.add_argument_group("with routes")
    radio.add_argument("--powers", type=_levels, metavar="A,B", help="over noise at 1 m (default 100,125,...,200)")
    radio.add_argument("--rates", type=_levels, metavar="A,B", help="in Mbit/s (default 1,2,...,11)")
    radio.add_argument("--bandwidth", type=_positive, metavar="MHZ", help="(default 20)")
    radio.add_argument("--slot", type=_positive, metavar="SECONDS", help="length of a slot (default 1)")
    radio.add_argument(
        "--interference",
        action=argparse.BooleanOptionalAction,
        help="whether access points whose discs overlap exclude each other (default yes)",
    )


def _levels(text: str) -> list[float]:
    return [_positive(word) for word in text.split(",")]


def run(args: argparse.Namespace) -> None:
    from torpor.files.names import lookalike_notes
    from torpor.plan.downloads import check_downloads, plan_downloads

    seconds_left = countdown(args.seconds)
    problem, jobs = _read(args)
    with solver_output_to_stderr():
        plan = plan_downloads(problem, args.method, args.seed, seconds_left)
    if faults := check_downloads(problem, plan):
        raise RuntimeError(f"the plan failed its check: {faults[0]}")
    served = {assignment.job for assignment in plan.assignments}
    unserved = [job for job in jobs if job not in served]

    def draw(figure: "Figure") -> None:
        from torpor.plots.downloads import draw_downloads

        draw_downloads(figure, problem, plan)

    assignments = [vars(assignment) for assignment in plan.assignments]
    result = {"method": args.method, **vars(plan), "assignments": assignments, "unserved": unserved}
    present(args, result, _describe(plan, unserved), draw)
    warn(lookalike_notes(jobs) + lookalike_notes(option.access_point for option in problem.options))


def _read(args: argparse.Namespace) -> "tuple[DownloadProblem, list[str]]":
    """The problem and all the jobs, also those whose routes never come within reach."""
    from torpor.files.downloads import read_access_points, read_routes, read_windows
    from torpor.plan.downloads import Radio, problem_from_routes

    radio = {flag: value for flag in _RADIO_FLAGS if (value := getattr(args, flag)) is not None}
    if args.access_points:
        routes = read_routes(args.input)
        problem = problem_from_routes(routes, read_access_points(args.access_points), Radio(**radio))
        return problem, [route.job for route in routes]
    if radio:
        raise InputError(f"--{next(iter(radio))}", "applies only to routes, which need --access-points")
    problem = read_windows(args.input, args.conflicts)
    return problem, list(dict.fromkeys(option.job for option in problem.options))


def _describe(plan: "DownloadPlan", unserved: list[str]) -> Iterator[str]:
    verdict = "optimal" if plan.optimal else f"no plan earns over {plan.upper_bound:.10g}"
    served = len(plan.assignments)
    yield f"Profit {plan.profit:.10g} from {served:,} of {served + len(unserved):,} jobs ({verdict})."
    if plan.assignments:
        yield ""
        yield from table_lines(
            ["job", "access point", "start", "end", "power", "rate", "profit"],
            [
                (a.job, a.access_point, a.start, a.start + a.duration, *map(_amount, (a.power, a.rate, a.profit)))
                for a in plan.assignments[:_ROWS_SHOWN]
            ],
            left=2,
        )
    if served > _ROWS_SHOWN:
        yield f"and {served - _ROWS_SHOWN:,} later downloads; --json lists them all."
    if unserved:
        yield ""
        yield "Not served: " + ", ".join(unserved[:_ROWS_SHOWN]) + (", ..." if unserved[_ROWS_SHOWN:] else "")


def _amount(value: float | None) -> str:
    return "-" if value is None else f"{value:g}"
