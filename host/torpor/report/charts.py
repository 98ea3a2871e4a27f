"""Axes and marks for the report's charts. Colours are classes of the style sheet."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from torpor.report.history import Window
from torpor.report.markup import Html, tag

Ticks = list[tuple[float, str]]
Point = tuple[float, float]

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 16, 10, 24
_TIME_STEPS_MIN = (1, 2, 5, 10, 30, 60, 120, 180, 360, 720, *(1440 * days for days in (1, 2, 7, 14, 30, 90, 365)))


def round_ticks(low: float, high: float, about: int = 4, unit: str = "") -> Ticks:
    """Round values that reach from `low` to `high` or a little beyond."""
    rough = (high - low) / about or 1.0
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    first = math.floor(low / step)
    values = [step * number for number in range(first, max(first + 1, math.ceil(high / step)) + 1)]
    return [(value, f"{value:,g}{unit}") for value in values]


def time_ticks(window: Window, zone: ZoneInfo, most: int) -> Ticks:
    """At round times of the site's clock."""
    minutes = (window.end - window.start) / 60_000
    step = next((step for step in _TIME_STEPS_MIN if minutes / step <= most), 1440 * 730)
    moment = datetime.fromtimestamp(window.start / 1000, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    ticks = []
    while (time := 1000 * moment.timestamp()) <= window.end:
        if time >= window.start:
            ticks.append((time, moment.strftime("%H:%M" if moment.hour or moment.minute else "%d %b")))
        moment += timedelta(minutes=step)
    return ticks


@dataclass(frozen=True)
class Chart:
    """The y axis runs from its first tick to its last."""

    width: int
    height: int
    x_range: tuple[float, float]
    x_ticks: Ticks
    y_ticks: Ticks

    def x(self, value: float) -> float:
        low, high = self.x_range
        return _LEFT + (self.width - _LEFT - _RIGHT) * (value - low) / (high - low)

    def y(self, value: float) -> float:
        low, high = self.y_ticks[0][0], self.y_ticks[-1][0]
        return _TOP + (self.height - _TOP - _BOTTOM) * (high - value) / (high - low)

    def _trace(self, points: Iterable[Point]) -> str:
        return "M" + " ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)

    def curve(self, classes: str, points: Iterable[tuple[float, float | None]]) -> Html:
        """Broken where a value is missing. A lone point shows as a dot."""
        runs = groupby(points, lambda point: point[1] is not None)
        traces = [self._trace((x, y) for x, y in run if y is not None) + "h0" for known, run in runs if known]
        return tag(f"path.curve.{classes}", d="".join(traces) or None)

    def box(self, classes: str, xs: Point, ys: Point | None = None, **attributes: object) -> Html:
        """Without `ys`, as high as the chart."""
        low, high = ys or (self.y_ticks[0][0], self.y_ticks[-1][0])
        size = {"width": self.x(xs[1]) - self.x(xs[0]), "height": self.y(low) - self.y(high)}
        return tag(f"rect.{classes}", x=self.x(xs[0]), y=self.y(high), **size, **attributes)

    def dot(self, classes: str, point: Point, tip: str) -> Html:
        return tag(f"circle.dot.{classes}", tag("title", tip), cx=self.x(point[0]), cy=self.y(point[1]), r=4)

    def svg(self, description: str, *marks: object) -> Html:
        axes = []
        for value, words in self.y_ticks:
            axes.append(tag("path.grid", d=f"M{_LEFT},{self.y(value):.1f}H{self.width - _RIGHT}"))
            axes.append(tag("text.end", words, x=_LEFT - 7, y=self.y(value) + 4))
        axes += [tag("text.middle", words, x=self.x(value), y=self.height - 6) for value, words in self.x_ticks]
        return svg(self.width, self.height, description, axes, marks)


def svg(width: float, height: float, description: str, *content: object) -> Html:
    return tag("svg", content, viewBox=f"0 0 {width:.0f} {height:.0f}", role="img", aria_label=description)


def bar(parts: Sequence[tuple[str, float, str]], whole: float, target: float | None = None) -> Html:
    """For a table's cell. Each part has its classes, its size and a tooltip; `target` is marked by a stroke."""
    marks, start = [], 0.0
    for classes, size, tip in parts:
        share = min(100 * size / whole, 100 - start)
        marks.append(tag(f"rect.{classes}", tag("title", tip), x=start, y=2, width=share, height=10))
        start += share
    if target is not None:
        marks.append(tag("path.target", d=f"M{min(100, 100 * target / whole):.1f},0v14"))
    return tag("svg.bar", marks, viewBox="0 0 100 14", preserveAspectRatio="none")
