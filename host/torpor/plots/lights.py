"""A lighting plan: each sensor's light within its range, and each lamp's level, zone by zone."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from torpor.plan.lights import LightsPlan, LightsProblem
from torpor.text import printable

_MOST_LABELS = 60


def draw_lights(
    figure: Figure, problem: LightsProblem, plan: LightsPlan, sensors: Sequence[str], lamps: Sequence[str]
) -> None:
    above, below = figure.subplots(2, height_ratios=[3, 1])
    _draw_readings(above, problem, plan, sensors)
    order = _lay_out(below, [zone.lamps for zone in plan.zones], lamps)
    below.bar(range(len(order)), plan.levels[order], _bar_width(order), color="goldenrod")
    below.set(ylabel="lamp level", ylim=(0, 1))
    outside = len(plan.too_dark) + len(plan.too_bright)
    figure.suptitle(
        f"{len(plan.on)} of {len(lamps)} lamps on, spread {plan.spread:.4g} lx, "
        f"{len(sensors) - outside} of {len(sensors)} sensors in range"
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)


def _draw_readings(axes: Axes, problem: LightsProblem, plan: LightsPlan, sensors: Sequence[str]) -> None:
    order = _lay_out(axes, [zone.sensors for zone in plan.zones], sensors)
    low, high, daylight, readings = (
        np.full(len(sensors), values)[order] for values in (problem.low, problem.high, problem.daylight, plan.readings)
    )
    top = 1.25 * max(readings.max(), low.max()) or 1
    places, width = np.arange(len(order)), _bar_width(order)
    edges = np.arange(len(order) + 1) - 0.5
    axes.stairs(np.minimum(high, top), edges, baseline=low, fill=True, color="#d5ecd4", label="range")
    if daylight.any():
        axes.bar(places, daylight, width, color="skyblue", label="daylight")
    axes.bar(places, readings - daylight, width, bottom=daylight, color="goldenrod", label="lamps")
    outside = np.isin(order, plan.too_dark + plan.too_bright)
    if outside.any():
        axes.plot(places[outside], readings[outside], "x", color="crimson", label="out of range")
    axes.set(ylabel="lux at each sensor", ylim=(0, top))


def _lay_out(axes: Axes, zones: Sequence[Sequence[int]], names: Sequence[str]) -> list[int]:
    """Labels the x axis zone by zone, and returns the indexes in that order."""
    order = [index for zone in zones for index in zone]
    places = range(0, len(order), len(order) // _MOST_LABELS + 1)
    axes.set_xticks(places, [printable(names[order[place]])[:16] for place in places], rotation=90, size=8)
    axes.set_xlim(-0.5, max(1, len(order)) - 0.5)
    if len(zones) <= _MOST_LABELS:
        for end in np.cumsum([len(zone) for zone in zones[:-1]]):
            axes.axvline(end - 0.5, color="grey", linewidth=0.8)
    return order


def _bar_width(order: Sequence[int]) -> float:
    return 0.6 if len(order) <= 2 * _MOST_LABELS else 1
