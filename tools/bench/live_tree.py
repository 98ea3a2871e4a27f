"""The live tree against a fewest-hops tree, and healing.

Three sites run the shipped firmware in the emulator for a day, every node but the gateway on a battery (ESP32-C3,
2,500 mAh, a temperature a minute): the Intel Berkeley lab's measured links (Intel Berkeley Research Lab, 2004), the
Mercator trace of IoT-LAB Grenoble with its links changing over time, and the lab's positions at a range of 12 m. The
links were measured with other radios; the emulator gives them to ESP-NOW frames as they are.

Each site runs once with `tree = "lifetime"` and once with `tree = "fewest-hops"` (ties by signal strength, full
power). Both learn their links from frames, and both avoid links on which fewer than a quarter of the polls are
answered. For equal staleness, `battery_days` is set so high that every node reports at the longest gap, 570 s,
unless it carries more than its queue would hold for that long.

Battery life is capacity over the mean current in the emulator's ledger since the node joined, so it includes the
network's forming. The settled figure is the same over the last half of the day. Nodes that never get a page, or to
which the links leave no path at some hour, are named and left out: they spend their charge on searching, whatever the
tree.

After its day, each lifetime run loses the battery router with the most nodes below it. Of those, the ones count that
still have a path with a fifth of the polls answered on each hop. A node is back when the host has taken a new report
of it. The time of a replan is for 1,000 nodes at random positions with 20 neighbours each.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from statistics import mean

from bench.figure import Figure, data_file, timed
from bench.sites import emulated, initialised
from torpor.cli.boards import default_node
from torpor.control.costs import costs_of
from torpor.control.forecast import forecast_days, nodes_below
from torpor.emulate.emulation import Emulation
from torpor.emulate.summary import summarise
from torpor.plan.live.energy import budget_ma, days_at
from torpor.plan.live.links import Link
from torpor.plan.live.mesh import Mesh, Station
from torpor.plan.live.moves import grant
from torpor.plan.live.routes import plan_routes
from torpor.plan.live.trees import choose_tree
from torpor.plan.radio import delivery_at
from torpor.site.boards import load_board

_SITES = {
    "Intel lab links": ("--links", "radio/connectivity.txt", "--gateway", 1),
    "Grenoble trace": ("--links", "radio/grenoble.k7.gz"),
    "Intel lab at 12 m": ("--layout", "radio/mote_locs.txt", "--gateway", 1, "--range", 12),
}
_GAP_S = 570
_LEAST_PATH = 0.05  # of polls answered, on each hop
_USABLE_PATH = 0.2
_HEALING_S = 3 * 3600


@dataclass(frozen=True)
class Day:
    first_days: float
    settled_days: float
    forecast_days: float  # of the node that is weakest once settled
    staleness_s: float
    dropped: int
    unheard: list[str]
    cut_off: list[str]


def _charges(run: Emulation) -> dict[str, float]:
    for unit in run.world.units.values():
        unit.catch_up()
    return {unit.name: unit.ledger.total_mc for unit in run.world.units.values()}


def _day(run: Emulation, hours: int) -> Day:
    cut_off: set[str] = set()
    for hour in range(hours):
        if hour == hours // 2:
            halfway = _charges(run)
        run.run(3600)
        cut_off |= run.site.nodes.keys() - _linked(run, _LEAST_PATH)
    summary = summarise(run)
    unheard = [problem["node"] for problem in summary["problems"] if problem["kind"] == "never seen"]
    cut_off.update(row["name"] for row in summary["nodes"] if row["mean_staleness_s"] is None)
    rows = [row for row in summary["nodes"] if row["power"] == "battery" and row["name"] not in cut_off]
    late_mc, weakest = max((row["charge_mC"] - halfway[row["name"]], row["name"]) for row in rows)
    assert run.controller
    return Day(
        min(row["battery_days"] for row in rows),
        round(days_at(2500, late_mc / (1800 * hours)), 1),
        round(forecast_days(run.controller, run.controller.by_name[weakest]) or 0, 1),
        round(mean(row["mean_staleness_s"] for row in rows)),
        sum(row["readings_dropped"] for row in rows),
        unheard,
        sorted(cut_off),
    )


def _linked(run: Emulation, least: float, dead: str = "") -> set[str]:
    """Those that the emulator's own links join to the gateway, with that share of polls answered on each hop."""
    radios = {unit.name: unit.radio for unit in run.world.units.values() if unit.radio and unit.name != dead}
    found = [name for name in radios if run.site.node(name).gateway]
    for one in found:
        for other in radios.keys() - found:
            ends = radios[one], radios[other]
            if run.world.air.link(*ends, 20)[1] * run.world.air.link(*ends[::-1], 20)[1] >= least:
                found.append(other)
    return set(found)


def _healing(site: str, run: Emulation) -> Iterator[Figure]:
    controller = run.controller
    assert controller
    below = nodes_below(controller)
    victim = controller.nodes[max((at for at in below if not controller.nodes[at].config.mains), key=below.__getitem__)]
    linked = _linked(run, _USABLE_PATH, victim.name)
    orphans = [
        node
        for node in controller.nodes.values()
        if node.name in linked and victim.address in (controller.path_of(node) or [])
    ]
    units = [run.world.unit(node.name) for node in orphans]
    dropped = sum(run.tally.readings(unit).dropped for unit in units)
    run.world.unit(victim.name).power_off()
    killed_at, back = run.now, dict[str, float]()
    while run.now < killed_at + 1000 * _HEALING_S:
        run.run(10)
        for node in orphans:
            path = controller.path_of(node)
            if (node.heard_at or 0) > killed_at and path and victim.address not in path:
                back.setdefault(node.name, (run.now - killed_at) / 1000)
    controller.commit(run.now)
    lost = sum(run.tally.readings(unit).dropped for unit in units) - dropped
    slowest = round(max((back.get(node.name, math.inf) for node in orphans), default=0) / _GAP_S, 2)
    what = f"{site}: router {victim.name} killed, the last of {len(orphans)} nodes below it is back after"
    yield Figure(what, slowest, "periods", kind="emulated")
    yield Figure(f"{site}: readings that they lost", lost, kind="emulated")


def _compared(site: str, ours: Day, theirs: Day) -> Iterator[Figure]:
    rival = "fewest hops"
    yield Figure(f"{site}: first battery", ours.first_days, "days", rival, theirs.first_days, "modelled")
    yield Figure(f"{site}: first battery, settled", ours.settled_days, "days", rival, theirs.settled_days, "modelled")
    yield Figure(f"{site}: its forecast", ours.forecast_days, "days", "ledger", ours.settled_days, "modelled")
    yield Figure(f"{site}: mean staleness", ours.staleness_s, "s", rival, theirs.staleness_s, "emulated")
    yield Figure(f"{site}: readings dropped", ours.dropped, "", rival, theirs.dropped, "emulated")
    yield Figure(
        f"{site}: named as unheard ({', '.join(ours.unheard) or 'nobody'})", len(ours.unheard), kind="emulated"
    )
    cut_off, rivals = (", ".join(day.cut_off) or "nobody" for day in (ours, theirs))
    yield Figure(
        f"{site}: left out ({cut_off})",
        len(ours.cut_off),
        "",
        f"{rival} ({rivals})",
        len(theirs.cut_off),
        kind="emulated",
    )


def _random_mesh(size: int) -> Mesh:
    random, side = Random(0), math.sqrt(size * math.pi / 20)
    places = {node: (random.uniform(0, side), random.uniform(0, side)) for node in range(1, size + 1)}
    costs = costs_of(default_node(load_board("xiao_c3")))
    stations = {
        node: Station(None, costs, _GAP_S, True) if node % 200 == 1 else Station(budget_ma(2500, 365), costs, _GAP_S)
        for node in places
    }
    links: dict[int, dict[int, Link]] = {node: {} for node in places}
    for one, here in places.items():
        for other, there in places.items():
            if one != other and (distance := math.dist(here, there)) < 1:
                dbm = -90 - 35 * math.log10(max(distance, 0.01))
                links[one][other] = Link(delivery_at(dbm) ** 2, dbm)
    return Mesh(stations, links)


def _replan_s(size: int) -> float:
    mesh = _random_mesh(size)
    actual = choose_tree("fewest-hops", mesh, {}).parents

    def replan() -> None:
        parents, _ = grant(mesh, actual, actual, choose_tree("lifetime", mesh, actual), {})
        plan_routes(mesh, parents, actual, {}, (), False)

    return timed(replan)[1]


def figures(quick: bool) -> Iterator[Figure]:
    quarter, whole = _replan_s(250), _replan_s(1000)
    yield Figure("Replanning 1,000 nodes", whole, "s", "250 nodes", round(quarter, 2), "measured")
    hours = 4 if quick else 24
    for site, (flag, name, *flags) in _SITES.items():
        if not (file := data_file(str(name))):
            continue
        days, healing = {}, []
        for tree in ("lifetime", "fewest-hops"):
            with initialised(flag, file, *flags) as path:
                text = path.read_text().replace("battery_days = 365", "battery_days = 3650")
                path.write_text(text.replace("[site]\n", f'[site]\ntree = "{tree}"\n'))
                with emulated(path) as run:
                    days[tree] = _day(run, hours)
                    if tree == "lifetime":
                        healing = list(_healing(site, run))
        yield from _compared(site, days["lifetime"], days["fewest-hops"])
        yield from healing
