"""A broadcast plan as a chart of pages over time."""

from matplotlib.figure import Figure

from torpor.plan.broadcast import BroadcastPlan
from torpor.text import printable

_MOST_NODES = 40


def draw_broadcast(figure: Figure, plan: BroadcastPlan) -> None:
    shown = sorted(plan.nodes, key=lambda node: node.mean_gap)[:_MOST_NODES]
    span = int(min(max(3 * shown[-1].mean_gap, 24), 20 * shown[0].mean_gap + 100))
    slots: dict[str | None, list[int]] = {node.name: [] for node in shown}
    for cycle in plan.cycles:
        for slot in range(span):
            if (name := cycle[slot % len(cycle)]) in slots:
                slots[name].append(slot)

    pages, gaps = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1])
    colours = [f"C{node.channel % 10}" for node in shown]
    rows = range(len(shown))
    pages.eventplot(list(slots.values()), lineoffsets=rows, linelengths=0.7, linewidths=3, colors=colours)
    pages.set_yticks(rows, [printable(node.name)[:24] for node in shown], fontsize=8)
    pages.set(xlim=(-1, span), ylim=(len(shown) - 0.5, -0.5))
    pages.set_xlabel("slot" if len(plan.cycles) == 1 else "slot (a colour for each channel)")
    gaps.barh(rows, [node.longest_gap for node in shown], color="0.8", label="longest")
    gaps.barh(rows, [node.mean_gap for node in shown], height=0.4, color="0.3", label="mean")
    gaps.set_xlabel("gap in slots")
    gaps.legend(loc="upper right", fontsize=8)
    part = f"; the {len(shown)} most paged of {len(plan.nodes):,} nodes" if len(plan.nodes) > len(shown) else ""
    figure.suptitle(f"Cost {plan.cost:.6g} a slot, lower bound {plan.lower_bound:.6g}{part}")
