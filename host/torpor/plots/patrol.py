"""The timeline of a patrol."""

from itertools import cycle, islice

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from torpor.plan.patrol import PatrolPlan, PatrolProblem
from torpor.text import printable

_SLOTS_SHOWN = 600
_SITES_NAMED = 40
_NAME_LENGTH = 24


def draw_patrol(figure: Figure, problem: PatrolProblem, plan: PatrolPlan) -> None:
    """A row for each site and a colour for each camera. An endless patrol is shown twice over."""
    length = min(problem.horizon or 2 * max(map(len, plan.cycles)), _SLOTS_SHOWN)
    names = dict.fromkeys(name for slots in plan.cycles for name in slots if name is not None)
    names.update(dict.fromkeys(site.name for site in problem.sites))
    rows = {name: row for row, name in enumerate(names)}
    axes = figure.subplots()
    for camera, slots in enumerate(plan.cycles):
        shown = enumerate(islice(cycle(slots), length))
        looks = [(slot, rows[name]) for slot, name in shown if name is not None]
        if not looks:
            continue
        starts, places = zip(*looks, strict=True)
        colour = f"C{camera % 10}"
        axes.barh(places, 1, left=starts, height=0.7, color=colour, label=f"camera {camera + 1}")
        axes.plot([start + 0.5 for start in starts], places, color=colour, linewidth=0.6, alpha=0.5)
        if not problem.horizon and 1 < len(slots) < length:
            axes.axvline(len(slots), color=colour, linestyle=":")
    if len(rows) <= _SITES_NAMED:
        axes.set_yticks(range(len(rows)), [printable(name)[:_NAME_LENGTH] for name in rows])
    verdict = "optimal" if plan.optimal else f"lower bound {plan.lower_bound:.6g}"
    axes.set_title(f"{problem.objective.capitalize()} cost {plan.cost:.6g} ({verdict})", loc="left")
    axes.set_xlabel("slot" if problem.horizon else "slot (a dotted line ends the first cycle)")
    axes.set(xlim=(0, length), ylim=(len(rows) - 0.5, -0.5), ylabel="site, in order of first look")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(plan.cycles) > 1:
        figure.legend(loc="outside lower center", ncols=8)
