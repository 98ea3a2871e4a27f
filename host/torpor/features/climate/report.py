"""Each room's day in the report: its temperature, band, runs and price, and what that saved."""

from collections.abc import Iterator
from itertools import groupby
from statistics import fmean

from torpor.features.climate.control.sources import sources_of
from torpor.features.climate.devices._setpoints import MODES, on_mode, rule_settings, second_in_week
from torpor.features.climate.devices.thermostat import thermostats_of
from torpor.features.climate.entries import PRICES_FACT, THERMOSTATS, room_fact
from torpor.features.climate.saving import Prices, price_at, saving_words
from torpor.report.charts import Chart, round_ticks
from torpor.report.history import means, on_shares
from torpor.report.markup import Html, legend, tag
from torpor.report.timeline import WIDE, WIDE_STEPS, Series, Timeline, known
from torpor.site.model import Device, NodeConfig, Site
from torpor.site.overrides import with_overrides
from torpor.store.commands import overrides_of, stored_settings
from torpor.store.database import Store
from torpor.store.status import Status
from torpor_node.apps.schedule import in_force, rule_at
from torpor_node.apps.thermostat import ACTIONS
from torpor_node.apps.timer import OFF

_PRICE_HEIGHT = 76
_COLOURS = {"cooling": "c0", "heating": "c1"}


def temperature_figures(site: Site, status: Status, store: Store, timeline: Timeline) -> Iterator[Html]:
    names = {node["name"] for node in status["nodes"]}
    prices = store.fact(PRICES_FACT, [])
    for node, device in thermostats_of(site.nodes.values()):
        if {node.name, *(home.name for home, _ in device.kind.goes_by(site, node, device))} <= names:
            yield _figure(site, status, store, timeline, node, device.name, prices)


def _figure(
    site: Site, status: Status, store: Store, timeline: Timeline, written: NodeConfig, name: str, prices: Prices
) -> Html:
    addresses = {node["name"]: node["address"] for node in status["nodes"]}
    nodes = {node["address"]: node for node in status["nodes"]}
    address, window = addresses[written.name], timeline.window
    config = with_overrides(site, written, overrides_of(site, written, stored_settings(store, address)))
    device = config.devices[name]
    sources = sources_of(site, config, device, lambda node: addresses.get(node.name, -1))
    lines = {
        f"{nodes[home]['name']} {quantity}": means(store, nodes[home], quantity, window, WIDE_STEPS)
        for home, quantity in sources.indoor
    }
    bands = list(_bands(device, timeline))
    chart = timeline.chart(WIDE, known(*lines.values()) + [end for _, band in bands for end in band])
    marks: list[object] = [chart.box("band", span, band, opacity="0.18") for span, band in bands]
    key = [("band", "comfort band, by today's settings")] if bands else []
    for action, colour in _COLOURS.items():
        shares = on_shares(
            store, nodes[address], config.quantity_of(name, "action") or "", window, WIDE_STEPS, ACTIONS.index(action)
        )
        if any(shares):
            marks.append(timeline.spans(chart, f"span.{colour}", shares))
            key.append((f"span.{colour}", f"{action}, {fmean(shares):.0%} of the time"))
    curves, strokes = timeline.curves(chart, lines)
    title = f"{config.name}.{name}"
    pictures = [chart.svg(f"Temperature, band and runs of {title}", marks, curves)]
    paid = [price_at(prices, time) for time in window.edges(2 * WIDE_STEPS)[1::2]]
    if known(paid):
        pictures.append(_price_chart(timeline, chart, paid))
        strokes.append(("stroke.c2", "price"))
    entry = next(
        (each for each in THERMOSTATS.of(status) or [] if (each["node"], each["device"]) == (config.name, name)), None
    )
    plan = tag("span", f"Day's plan: {entry['plan']}") if entry and "plan" in entry else None
    fit = store.fact(room_fact(address, name))
    saving = fit and saving_words(store, sources, fit, device, site.zone, window.end, prices)
    caption = tag("figcaption", tag("b", title), plan)
    return tag("figure", caption, pictures, legend(key + strokes), tag("p.note", saving) if saving else None)


def _bands(device: Device, timeline: Timeline) -> Iterator[tuple[tuple[int, int], tuple[float, float]]]:
    """Spans of time, each with its band. A target that is held by hand counts only at the end."""
    edges = timeline.window.edges(WIDE_STEPS)
    present = in_force(rule_settings(device), timeline.window.end // 1000)
    usual = in_force(present, 0)
    for mode in MODES[on_mode(device)] if present["mode"] else ():
        rules = [
            rule_at(present if time == edges[-2] else usual, second_in_week(time, timeline.zone), mode)
            for time in edges[:-1]
        ]
        bands = [None if rule.mode == OFF else (rule.low, rule.high) for rule in rules]
        for band, run in groupby(range(WIDE_STEPS), bands.__getitem__):
            steps = list(run)
            if band:
                yield (edges[steps[0]], edges[steps[-1] + 1]), band


def _price_chart(timeline: Timeline, above: Chart, paid: Series) -> Html:
    ticks = round_ticks(min(0, *known(paid)), max(known(paid)), 1)
    chart = Chart(WIDE[0], _PRICE_HEIGHT, above.x_range, [], ticks)
    return chart.svg("The price", timeline.curve(chart, "c2", paid))
