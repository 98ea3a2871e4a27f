"""Choose the lamps that keep every sensor in range and light each zone most evenly.

Where no setting fits, the nearest comes back, with the sensors that are out of range.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torpor.cli.arguments import integer, number
from torpor.cli.plan.common import add_common, blaming_flags, present
from torpor.errors import InputError, suggest
from torpor.plan.deadline import countdown
from torpor.text import table_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from torpor.files.lights import LuxMatrix
    from torpor.plan.lights import LightsPlan, LightsProblem

METHODS = {
    "search": "tabu search, then branch and bound for a proof; can dim lamps",
    "delta2": "the paper's rule: just enough lamps for the summed lux, and up to two more",
    "delta3": "the same with up to three more",
    "brute-force": "every setting, for up to 36 lamps that share light",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(parser, "lux matrix: a row per sensor, a column per lamp, both named", METHODS, seconds=30)
    add = parser.add_argument
    lux = number(0, 1e9)
    add("--min", type=lux, default=320.0, metavar="LUX", help="least at each sensor (default %(default)g)")
    add("--max", type=lux, default=500.0, metavar="LUX", help="most at each sensor (default %(default)g)")
    add("--ranges", type=Path, metavar="FILE", help="sensor,min,max for sensors with a range of their own")
    add("--daylight", type=Path, metavar="FILE", help="sensor,lux with every lamp off")
    add(
        "--zone-threshold",
        type=lux,
        metavar="LUX",
        help="sensors that get this much from one lamp share a zone (default: one zone)",
    )
    lists: dict[str, Any] = {"action": "append", "default": []}
    add("--dimmable", **lists, metavar="A,B", help="lamps that take any level from 0 to 1, or: all")
    add("--fixed", **lists, metavar="A=0,B=0.2", help="lamps that must stay at a level")
    add("--current", **lists, metavar="A,B=0.5", help="lamps that are on now")
    add("--switch-cost", type=lux, default=0.0, metavar="LUX", help="spread that a switching must save")
    add("--work", type=integer(1, 10**9), metavar="N", help="limit on the search, about 1,000 a second")


def run(args: argparse.Namespace) -> None:
    from torpor.files.lights import read_lux_matrix
    from torpor.plan.lights import DEFAULT_WORK, plan_lights

    if args.min > args.max:
        raise InputError("--min", f"{args.min:g} lies above --max {args.max:g}")
    matrix = read_lux_matrix(args.input)
    problem = _problem(args, matrix)
    with blaming_flags(args):
        plan = plan_lights(problem, args.method, args.seed, countdown(args.seconds), args.work or DEFAULT_WORK)

    def draw(figure: "Figure") -> None:
        from torpor.plots.lights import draw_lights

        draw_lights(figure, problem, plan, matrix.sensors, matrix.lamps)

    result = {"method": args.method, **_result(matrix, plan)}
    present(args, result, _lines(result), draw)


def _problem(args: argparse.Namespace, matrix: "LuxMatrix") -> "LightsProblem":
    from torpor.files.lights import read_daylight, read_ranges
    from torpor.plan.lights import LightsProblem

    low, high, lamps = args.min, args.max, matrix.lamps
    if args.ranges:
        low, high = read_ranges(args.ranges, matrix.sensors, low, high)
    dimmable = _lamp_levels("--dimmable", args.dimmable, lamps)
    if any(level != 1 for level in dimmable.values()):
        raise InputError("--dimmable", "takes names without levels; --fixed holds a lamp at a level")
    current = _lamp_levels("--current", args.current, lamps)
    return LightsProblem(
        lux=matrix.lux,
        low=low,
        high=high,
        daylight=matrix.background + (read_daylight(args.daylight, matrix.sensors) if args.daylight else 0),
        zone_threshold=args.zone_threshold,
        dimmable=[lamp in dimmable for lamp in range(len(lamps))],
        fixed=_lamp_levels("--fixed", args.fixed, lamps),
        current=[current.get(lamp, 0) for lamp in range(len(lamps))],
        switch_cost=args.switch_cost,
    )


def _lamp_levels(flag: str, lists: Sequence[str], lamps: Sequence[str]) -> dict[int, float]:
    """`A,B=0.5` as levels by lamp. A name with a comma in it needs a flag to itself."""
    index_of = {name: index for index, name in enumerate(lamps)}
    levels = {}
    for text in lists:
        before, _, after = text.rpartition("=")
        alone = text in index_of or (before in index_of and "," not in after)
        for item in [text] if alone else filter(None, map(str.strip, text.split(","))):
            name, level = (item, "1") if item in index_of or "=" not in item else item.rsplit("=", 1)
            if name not in index_of and name != "all":
                raise InputError(flag, f"the matrix has no lamp {name!r}; {suggest(name, lamps)}")
            try:
                value = number(0, 1)(level)
            except argparse.ArgumentTypeError as error:
                raise InputError(flag, f"the level of {name!r}: {error}") from None
            levels.update(dict.fromkeys([index_of[name]] if name in index_of else range(len(lamps)), value))
    return levels


def _result(matrix: "LuxMatrix", plan: "LightsPlan") -> dict[str, Any]:
    sensors, lamps = matrix.sensors, matrix.lamps
    return {
        "on": [lamps[lamp] for lamp in plan.on],
        "levels": dict(zip(lamps, plan.levels.tolist(), strict=True)),
        "readings": dict(zip(sensors, plan.readings.tolist(), strict=True)),
        "spread": plan.spread,
        "feasible": plan.feasible,
        "too_dark": [sensors[sensor] for sensor in plan.too_dark],
        "too_bright": [sensors[sensor] for sensor in plan.too_bright],
        "violation": plan.violation,
        "violation_bound": plan.violation_bound,
        "switchings": plan.switchings,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "zones": [
            {
                "sensors": [sensors[sensor] for sensor in zone.sensors],
                "lights": [lamps[lamp] for lamp in zone.lamps],
                "spread": float(plan.readings[list(zone.sensors)].std()),
            }
            for zone in plan.zones
        ],
    }


def _lines(result: dict[str, Any]) -> Iterator[str]:
    levels, readings = result["levels"], result["readings"]
    on = [name if levels[name] == 1 else f"{name} at {100 * levels[name]:.3g} %" for name in result["on"]]
    yield f"On ({len(on)} of {len(levels)}): {', '.join(on) or 'none'}"
    proof = "optimal" if result["optimal"] else f"not proved optimal, lower bound {result['lower_bound']:.6g}"
    yield f"Spread {result['spread']:.6g} lx; cost {result['cost']:.6g} ({proof})"
    if not result["feasible"]:
        certain = result["optimal"] or result["violation_bound"] > 0
        verdict = "No setting fits" if certain else "No setting that fits was found"
        yield f"{verdict}; this one is {result['violation']:.6g} lx out of range in all."
    for key in ("too_dark", "too_bright"):
        if result[key]:
            named = ", ".join(f"{name} ({readings[name]:.6g} lx)" for name in result[key])
            yield f"{key.replace('_', ' ').capitalize()}: {named}"
    rows = []
    for zone in result["zones"]:
        lux = [readings[name] for name in zone["sensors"]]
        figures = [f"{value:.5g}" for value in (min(lux), max(lux), zone["spread"])]
        rows.append([zone["sensors"][0], len(lux), len(zone["lights"]), *figures])
    yield ""
    yield from table_lines(["zone of", "sensors", "lamps", "least lx", "most lx", "spread"], rows)
