"""Where the charge goes, how long the batteries last, and what freshness costs. All of it is modelled."""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from statistics import median

from torpor.control.costs import costs_of
from torpor.durations import format_duration
from torpor.plan.live.energy import Costs, currents, days_at
from torpor.plan.live.timetable import SHORTEST_GAP_S
from torpor.report.charts import Chart, bar, round_ticks
from torpor.report.health import count, days_left
from torpor.report.markup import Html, legend, section, table, tag
from torpor.site.model import NodeConfig
from torpor.store.status import NodeEntry, Status

_PURPOSES = {
    "sleep": ("c0", "asleep"),
    "self-discharge": ("c6", "self-discharge"),
    "waking": ("c7", "waking"),
    "sampling": ("c2", "sensors"),
    "reporting": ("c1", "reporting"),
    "beacons": ("c3", "beacons"),
    "guard": ("c4", "listening"),
    "routing": ("c5", "routing"),
    "unplanned": ("c8", "beyond the plan"),
}
_GAP_TICKS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_GAPS_LISTED_S = (10, 60, 600, 3600)
_KINDS_SHOWN = 4
_CURVE_POINTS = 60
_FARTHEST_DAYS = 36_500


def charge_section(nodes: list[NodeEntry]) -> Html:
    totals = {node["name"]: sum(node["currents_mA"].values()) for node in nodes}
    most = max(totals.values())

    def row(node: NodeEntry) -> list[object]:
        used = {name: node["currents_mA"].get(name, 0.0) for name in _PURPOSES}
        parts = [
            (classes, used[name], f"{words}: {1000 * used[name]:,.0f} µA")
            for name, (classes, words) in _PURPOSES.items()
            if used[name] > 0
        ]
        total, chief = totals[node["name"]], max(used, key=lambda name: used[name])
        return [
            node["name"],
            bar(parts, most),
            f"{1000 * total:,.0f} µA",
            f"{used[chief] / total:.0%} {_PURPOSES[chief][1]}",
        ]

    return section(
        "Charge",
        "Where each battery's charge goes under the present plan, the hungriest first. Modelled, not measured.",
        legend(_PURPOSES.values()),
        table(
            ("Node", "", "Mean current", "Most of it"),
            [row(n) for n in sorted(nodes, key=lambda n: -totals[n["name"]])],
        ),
    )


def _falls_short(node: NodeEntry) -> bool:
    return (node["battery_days"] or 0) < (node["battery_target_days"] or 0)


def forecast_section(nodes: list[NodeEntry], today: datetime, caveats: list[str]) -> Html:
    lives = sorted(((days_left(node) or 0.0, node) for node in nodes), key=lambda life: life[0])
    longest = max(max(days, node["battery_target_days"] or 0) for days, node in lives)

    def row(days: float, node: NodeEntry) -> list[object]:
        target, short = node["battery_target_days"] or 0, _falls_short(node)
        picture = bar([("warning" if short else "ok", days, f"the target is {target:g} days")], longest, target)
        empty = (today + timedelta(days=min(days, _FARTHEST_DAYS))).strftime("%d %b %Y")
        left = days / (node["battery_days"] or 1)
        plausible = " to ".join(f"{left * end:,.0f}" for end in node.get("battery_days_range") or ())
        return [node["name"], picture, f"{days:,.0f}{' ▲' * short}", plausible, empty]

    missing = sum(map(_falls_short, nodes))
    outcome = f"{missing:,} of {len(nodes):,} fall short of the target." if missing else "All meet their target."
    return section(
        "Battery forecast",
        f"{outcome} Modelled, and counted from a full battery today unless the node measures its charge.",
        legend((("ok", "meets its target"), ("warning", "▲ falls short"), ("tick", "target"))),
        table(("Node", "", "Days left", "Range", "Empty about"), [row(*life) for life in lives]),
        (tag("p.note", f"Note: {caveat}.") for caveat in caveats),
    )


def trade_section(nodes: list[NodeEntry], configs: dict[str, NodeConfig], status: Status) -> Html | None:
    """Nodes with the same costs and battery share a curve."""
    routers = {node["parent"] for node in status["nodes"]}
    kinds: dict[tuple[Costs, float], list[NodeEntry]] = defaultdict(list)
    for node in nodes:
        if config := configs.get(node["name"]):
            kinds[costs_of(config), config.usable_mah].append(node)
    common = sorted(kinds.items(), key=lambda kind: -len(kind[1]))[:_KINDS_SHOWN]
    if not common:
        return None

    def life(costs: Costs, capacity_mah: float, members: list[NodeEntry], gap_s: float) -> float:
        tries = median(1 / (node["link_delivery"] or 1) for node in members)
        beacons = median(node["currents_mA"].get("beacons", 0.0) for node in members)
        return days_at(capacity_mah, beacons + sum(currents(costs, gap_s, tries, None).values()))

    dots = [(number, node) for number, (_, members) in enumerate(common) for node in members]
    gaps_now = [node["planned_gap_s"] or SHORTEST_GAP_S for _, node in dots]
    ends = (math.log(min([SHORTEST_GAP_S, *gaps_now])), math.log(max([_GAP_TICKS_S[-1], *gaps_now])))
    xs = [ends[0] + (ends[1] - ends[0]) * step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)]
    curves = [[(x, life(*kind, members, math.exp(x))) for x in xs] for kind, members in common]
    highest = max([*(curve[-1][1] for curve in curves), *(node["battery_days"] or 0 for _, node in dots)])
    ticks = [(math.log(gap), format_duration(gap)) for gap in _GAP_TICKS_S]
    chart = Chart(1000, 280, ends, ticks, round_ticks(0, highest, 5, " d"))
    picture = chart.svg(
        "Days of battery life against the time between wakes",
        (chart.curve(f"c{number}", curve) for number, curve in enumerate(curves)),
        (_dot(chart, number, node, node["name"] in routers) for number, node in dots),
    )
    rows = [
        [tag("span", tag(f"i.stroke.c{number}"), _kind_words(members))]
        + [f"{life(*kind, members, gap):,.0f}" for gap in _GAPS_LISTED_S]
        for number, (kind, members) in enumerate(common)
    ]
    return section(
        "Freshness against battery life",
        "Modelled days of life by the time between wakes. Each dot is a node today; a hollow one also pays for "
        "routing. Lower battery_days or max_staleness for fresher data, and raise them for a longer life.",
        picture,
        tag("div.figures", table(("Days, waking every", *map(format_duration, _GAPS_LISTED_S)), rows)),
    )


def _dot(chart: Chart, number: int, node: NodeEntry, router: bool) -> Html:
    gap_s, days = node["planned_gap_s"] or SHORTEST_GAP_S, node["battery_days"] or 0
    tip = f"{node['name']}: every {format_duration(gap_s)}, {days:,.0f} days"
    return chart.dot(f"c{number}" + ".hollow" * router, (math.log(gap_s), days), tip)


def _kind_words(members: list[NodeEntry]) -> str:
    return members[0]["name"] + (f" and {count(len(members) - 1, 'other')} like it" if members[1:] else "")
