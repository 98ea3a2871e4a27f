"""A download plan as bars over time, a row for each access point."""

from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from torpor.plan.downloads import DownloadPlan, DownloadProblem
from torpor.text import printable

_MOST_LABELS = 60


def draw_downloads(figure: Figure, problem: DownloadProblem, plan: DownloadPlan) -> None:
    points = sorted({option.access_point for option in problem.options}, key=lambda name: (len(name), name))
    row = {name: index for index, name in enumerate(points)}
    profits = [assignment.profit for assignment in plan.assignments]
    scale = ScalarMappable(Normalize(0, max(profits, default=1)), "YlGn")
    axes = figure.subplots()
    bars = []
    for assignment in plan.assignments:
        start, end, y = assignment.start, assignment.start + assignment.duration, row[assignment.access_point]
        bars.append([(start, y - 0.4), (end, y - 0.4), (end, y + 0.4), (start, y + 0.4)])
        if len(profits) <= _MOST_LABELS:
            colour = "white" if assignment.profit > 0.6 * max(profits) else "black"
            name = printable(assignment.job)[:16]
            axes.text((start + end) / 2, y, name, rotation=90, ha="center", va="center", size=8, color=colour)
    axes.add_collection(
        PolyCollection(bars, array=profits, cmap=scale.cmap, norm=scale.norm, edgecolors="0.3", linewidths=0.4)
    )
    axes.autoscale()
    axes.invert_yaxis()
    if len(points) <= _MOST_LABELS:
        axes.set_yticks(range(len(points)), [printable(name)[:24] for name in points])
    axes.set(xlabel="slot", ylabel="access point")
    axes.set_title(f"Profit {plan.profit:.10g} from {len(profits):,} downloads, upper bound {plan.upper_bound:.10g}")
    figure.colorbar(scale, ax=axes, label="profit of the job")
