"""Charts of temperatures over the report's window."""

from dataclasses import dataclass
from itertools import groupby
from zoneinfo import ZoneInfo

from torpor.report.charts import Chart, round_ticks, time_ticks
from torpor.report.history import Window
from torpor.report.markup import Html

Series = list[float | None]

WIDE, WIDE_STEPS = (1000, 210), 480
COLOURS = 6
_SHADES = 4
_LEAST_RANGE = 0.5  # °C, so that noise does not look like news


@dataclass(frozen=True)
class Timeline:
    window: Window
    zone: ZoneInfo

    def chart(self, size: tuple[int, int], values: list[float]) -> Chart:
        low, high = min(values, default=20.0), max(values, default=20.0)
        spare = max(0.0, _LEAST_RANGE - (high - low)) / 2
        degrees = round_ticks(low - spare, high + spare, size[1] // 45, "°")
        span = (self.window.start, self.window.end)
        return Chart(*size, span, time_ticks(self.window, self.zone, size[0] // 80), degrees)

    def curve(self, chart: Chart, classes: str, series: Series) -> Html:
        return chart.curve(classes, zip(self.window.edges(2 * len(series))[1::2], series, strict=True))

    def curves(self, chart: Chart, lines: dict[str, Series]) -> tuple[list[Html], list[tuple[str, str]]]:
        """With their entries for a legend."""
        classes = {name: f"c{number % COLOURS}" if number else "ink" for number, name in enumerate(lines)}
        curves = [self.curve(chart, classes[name], series) for name, series in lines.items()]
        return curves, [(f"stroke.{classes[name]}", name) for name in lines]

    def spans(self, chart: Chart, classes: str, shares: list[float]) -> list[Html]:
        """Paler where a relay was on for part of a step."""
        edges, boxes = self.window.edges(len(shares)), []
        for shade, run in groupby(range(len(shares)), lambda step: round(_SHADES * shares[step] + 0.45)):
            steps = list(run)
            if shade:
                ends = (edges[steps[0]], edges[steps[-1] + 1])
                boxes.append(chart.box(classes, ends, opacity=f"{shade / _SHADES:g}"))
        return boxes


def known(*series: Series) -> list[float]:
    return [value for each in series for value in each if value is not None]
