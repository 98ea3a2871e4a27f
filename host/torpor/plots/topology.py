"""A tree on the floor plan, or by hops where there are no positions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from torpor.plan.topology import TopologyPlan
from torpor.text import printable

MOST_LABELS = 150

Places = Mapping[str, Sequence[float]]


def draw_topology(figure: Figure, plan: TopologyPlan, positions: Places | None, unreachable: Sequence[str]) -> None:
    axes = figure.subplots()
    places = {name: point[:2] for name, point in (positions or _by_hops(plan, unreachable)).items()}
    axes.add_collection(LineCollection([(places[a], places[b]) for a, b in plan.edges], colors="0.55", zorder=1))
    few = len(places) <= MOST_LABELS
    x, y = np.transpose([places[name] for name in plan.powers])
    dots = axes.scatter(x, y, c=list(plan.powers.values()), s=45 if few else 6, zorder=2)
    figure.colorbar(dots, label="power of the node")
    if unreachable:
        x, y = np.transpose([places[name] for name in unreachable])
        axes.scatter(x, y, marker="x", color="tab:red", label="unreachable")
        figure.legend(loc="outside lower right")
    if few:
        for name, (across, up) in places.items():
            axes.annotate(printable(name)[:16], (across, up), (4, 4), textcoords="offset points", fontsize=7)
    if positions:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
    else:
        axes.set(xlabel="hops from the busiest node (no positions given)", yticks=[])
        axes.locator_params(axis="x", integer=True)
    proof = "proved optimal" if plan.optimal else f"lower bound {plan.lower_bound:.6g}"
    axes.set_title(f"Total power {plan.total_power:.6g}, {proof}; minimum spanning tree {plan.mst_power:.6g}")


def _by_hops(plan: TopologyPlan, unreachable: Sequence[str]) -> Places:
    """Depth first, with a new row for each branch, so that no links cross."""
    neighbours: dict[str, list[str]] = {name: [] for name in plan.powers}
    for a, b in plan.edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    places: dict[str, tuple[float, float]] = {}
    stack, row = [(max(neighbours, key=lambda name: len(neighbours[name])), 0)], 0
    while stack:
        name, hops = stack.pop()
        places[name] = hops, row
        children = [(other, hops + 1) for other in neighbours[name] if other not in places]
        stack += children
        row -= not children
    return places | {name: (0, row - index) for index, name in enumerate(unreachable)}
