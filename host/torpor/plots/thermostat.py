"""The room's temperature under each plan."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from torpor.plan.thermostat import ThermostatPlan, ThermostatProblem, Timeline

_CYCLES_SHOWN = 50
_SAMPLES = 4000


def draw_thermostat(figure: Figure, problem: ThermostatProblem, plans: Mapping[str, ThermostatPlan]) -> None:
    room, timeline = problem.room, Timeline(problem)
    cuts = [plan.on_times[_CYCLES_SHOWN] for plan in plans.values() if len(plan.on_times) > _CYCLES_SHOWN]
    end = min(cuts, default=problem.horizon)
    panels = figure.subplots(len(plans), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (method, plan) in zip(panels, plans.items(), strict=True):
        ons = np.array([time for time in plan.on_times if time <= end])
        jumps = np.r_[ons, timeline.times[timeline.times <= end][:_SAMPLES]]
        minutes = np.unique(np.r_[np.linspace(0, end, _SAMPLES), jumps, np.nextafter(jumps, 0)])
        degrees = room.max + timeline.excess(ons, minutes)
        axes.plot(minutes, degrees, linewidth=1, label="room")
        axes.fill_between(
            minutes, room.max, np.maximum(degrees, room.max), color="tab:red", alpha=0.4, lw=0, label="discomfort"
        )
        axes.axhline(room.max, color="grey", linestyle="--", linewidth=0.8, label="max")
        axes.plot(ons, np.full(len(ons), room.min), "^", color="black", markersize=5, label="ON")
        axes.set_title(f"{method}: cost {plan.cost:.6g} with {len(plan.on_times):,} ONs", loc="left")
        axes.set_ylabel("degrees")
    panels[-1].set_xlabel(f"minutes (the first {end:,.0f} of {problem.horizon:,.0f})" if cuts else "minutes")
    figure.legend(handles=panels[0].get_legend_handles_labels()[0], loc="outside lower center", ncols=4)
