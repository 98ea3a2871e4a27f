"""Temperatures over time, with the spans for which relays were on. Features add figures of their own."""

from importlib import import_module
from statistics import fmean, median

from torpor.report.charts import Chart
from torpor.report.history import Window, means, on_shares
from torpor.report.markup import Html, join, legend, more, section, tag
from torpor.report.timeline import COLOURS, WIDE, WIDE_STEPS, Series, Timeline, known
from torpor.resources import feature_modules
from torpor.site.model import NodeConfig, Site
from torpor.store.database import Store
from torpor.store.status import Status

_SMALL, _SMALL_STEPS = (320, 130), 96
_WIDE_SHOWN, _SMALL_SHOWN = 4, 9


def _thermometers(config: NodeConfig) -> list[str]:
    return [name for name, each in config.quantities.items() if each.field.unit == "°C" and each.field.measured]


def _relays(config: NodeConfig) -> list[str]:
    """Those that no other device drives."""
    driven = {
        name for device in config.devices.values() if device.kind.regulates for name in device.kind.drives(device)
    }
    states = [quantity for quantity in config.quantities.values() if quantity.field_name == "state"]
    return [
        quantity.name
        for quantity in states
        if config.devices[quantity.device].kind.switches and quantity.device not in driven
    ]


def temperature_section(site: Site, status: Status, store: Store, window: Window) -> Html | None:
    timeline = Timeline(window, site.zone)
    modules = map(import_module, feature_modules("report").values())
    switching = [figure for module in modules for figure in module.temperature_figures(site, status, store, timeline)]
    rooms = {}
    for node in status["nodes"]:
        config = site.nodes.get(node["name"])
        if config and _relays(config):
            lines = {
                f"{config.name} {name}": means(store, node, name, window, WIDE_STEPS) for name in _thermometers(config)
            }
            relays = {name: on_shares(store, node, name, window, WIDE_STEPS) for name in _relays(config)}
            switching.append(_switching_figure(timeline, config.name, lines, relays))
        if config:
            names = _thermometers(config)
            for name in names:
                series = means(store, node, name, window, _SMALL_STEPS)
                if known(series):
                    rooms[f"{config.name} {name}" if len(names) > 1 else config.name] = series
    if not switching and not rooms:
        return None
    others = switching[_WIDE_SHOWN:]
    return section(
        "Temperatures",
        f"In °C, by the site's clock ({site.zone.key}). A gap in a line is a time without readings.",
        switching[:_WIDE_SHOWN],
        more(f"The other {len(others)} with relays", others) if others else None,
        _room_figures(timeline, rooms),
    )


def _switching_figure(timeline: Timeline, title: str, lines: dict[str, Series], relays: dict[str, list[float]]) -> Html:
    degrees = known(*lines.values())
    chart = timeline.chart(WIDE, degrees)
    if not degrees:
        chart = Chart(WIDE[0], 70, chart.x_range, chart.x_ticks, [(0, ""), (1, "")])
    marks, key = [], []
    for number, (name, shares) in enumerate(relays.items()):
        marks.append(timeline.spans(chart, f"span.c{number % COLOURS}", shares))
        key.append((f"span.c{number % COLOURS}", f"{name} on, {fmean(shares):.0%} of the time"))
    curves, strokes = timeline.curves(chart, lines)
    picture = chart.svg(f"Temperature and relays of {title}", marks, curves)
    return tag("figure", tag("figcaption", tag("b", title)), picture, legend(key + strokes))


def _room_figures(timeline: Timeline, rooms: dict[str, Series]) -> Html:
    """Of many, those that differ most from the rest are shown, under a chart of them all."""
    if len(rooms) <= _SMALL_SHOWN + 3:
        return _small_figures(timeline, rooms, list(rooms))
    steps = [known(list(step)) for step in zip(*rooms.values(), strict=True)]
    # The few that have reported first would make the lines jump.
    quorum = 0.25 * max(map(len, steps))
    lines = {
        (classes, words): [pick(step) if len(step) >= quorum else None for step in steps]
        for classes, words, pick in (("c1", "warmest", max), ("ink", "median", median), ("c0", "coldest", min))
    }
    usual = lines["ink", "median"]

    def oddness(name: str) -> float:
        pairs = zip(rooms[name], usual, strict=True)
        return max((abs(a - b) for a, b in pairs if a is not None and b is not None), default=0.0)

    chart = timeline.chart(WIDE, known(*lines.values()))
    curves = (timeline.curve(chart, classes, series) for (classes, _), series in lines.items())
    names = sorted(rooms, key=oddness, reverse=True)
    return join(
        tag(
            "figure",
            tag("figcaption", tag("b", f"All {len(rooms):,} sensors")),
            chart.svg("The warmest, median and coldest sensor", curves),
            legend((f"stroke.{classes}", words) for classes, words in lines),
        ),
        tag("h3", "Farthest from the median"),
        _small_figures(timeline, rooms, names[:_SMALL_SHOWN]),
        more(f"The other {len(names) - _SMALL_SHOWN:,}", _small_figures(timeline, rooms, names[_SMALL_SHOWN:])),
    )


def _small_figures(timeline: Timeline, rooms: dict[str, Series], names: list[str]) -> Html:
    figures = []
    for name in names:
        values = known(rooms[name])
        chart = timeline.chart(_SMALL, values)
        caption = tag("figcaption", tag("b", name), tag("span", f"{min(values):.1f} to {max(values):.1f} °C"))
        picture = chart.svg(f"Temperature of {name}", timeline.curve(chart, "ink", rooms[name]))
        figures.append(tag("figure", caption, picture))
    return tag("div.small", figures)
