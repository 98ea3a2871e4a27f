"""The report: one HTML page with no script and no outside request."""

from datetime import datetime
from pathlib import Path

from torpor import __version__
from torpor.durations import format_duration
from torpor.report.delivery import delivery_section
from torpor.report.energy import charge_section, forecast_section, trade_section
from torpor.report.floor import floor_section
from torpor.report.health import MARKS, Health, assess_snapshot, days_left, folded
from torpor.report.history import window_until
from torpor.report.markup import Html, join, more, tag
from torpor.report.temperatures import temperature_section
from torpor.report.wiring import parts_section, wiring_section
from torpor.site.model import Site
from torpor.site.overrides import with_overrides
from torpor.site.places import building_of
from torpor.store.commands import overrides_of, stored_settings
from torpor.store.database import Store
from torpor.store.status import NodeEntry, ProblemEntry, Status

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def report_html(site: Site, status: Status, store: Store, last_s: float) -> str:
    nodes, health = status["nodes"], assess_snapshot(status, store.folder.status_age_s)
    now = datetime.fromtimestamp(status["time"], site.zone)
    window = window_until(store, status["time"], last_s)
    batteries = [node for node in nodes if node["battery_days"]]
    configs = {
        config.name: with_overrides(site, config, overrides_of(site, config, stored_settings(store, node["address"])))
        for node in batteries
        if (config := site.nodes.get(node["name"]))
    }
    when = f"{now:%A %d %B %Y, %H:%M %Z} · the last {format_duration((window.end - window.start) / 1000)}"
    body = join(
        tag("header", tag("h1", status["site"]), tag("p", when), _provenance(status)),
        _verdict(health),
        _tiles(nodes, batteries),
        floor_section(nodes, health, building_of(site)),
        temperature_section(site, status, store, window),
        [forecast_section(batteries, now, health.caveats), charge_section(batteries)] if batteries else None,
        trade_section(batteries, configs, status),
        delivery_section(nodes, store, window),
        parts_section(site),
        wiring_section(site),
        tag("footer", f"torpor {__version__}"),
    )
    head = join(
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", f"{status['site']}: {health.headline}"),
        tag("style", Html(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))),
    )
    return f"<!doctype html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def _provenance(status: Status) -> Html | None:
    return tag("p.badge", "Emulated: nothing here was measured on hardware") if status["emulated"] else None


def _verdict(health: Health) -> Html:
    def item(problem: ProblemEntry) -> Html:
        subject = tag("b", f"{problem['node']}: ") if problem["node"] else None
        fix = tag("span", f"→ {problem['fix']}") if problem["fix"] else None
        return tag(f"li.{problem['severity']}", tag("em", MARKS[problem["severity"]]), subject, problem["what"], fix)

    lists = []
    for shown, rest in map(folded, health.groups):
        lists.append(tag("ul", map(item, shown)))
        if rest:
            lists.append(more(f"{len(rest):,} more of this kind", tag("ul", map(item, rest))))
    lists += [tag("p.note", f"Advice: {advice}") for advice in health.advice]
    return tag(f"div.verdict.{health.level}", tag("h2", f"{MARKS[health.level]} {health.headline}"), lists)


def _tiles(nodes: list[NodeEntry], batteries: list[NodeEntry]) -> Html:
    stored, dropped = (sum(node[key] for node in nodes) for key in ("readings_stored", "readings_dropped"))
    tiles = [
        (f"{sum(node['online'] for node in nodes):,} of {len(nodes):,}", "nodes online"),
        (f"{stored:,}", f"readings stored, {dropped:,} dropped"),
    ]
    if batteries:
        days, name = min((days_left(node) or 0.0, node["name"]) for node in batteries)
        tiles.append((f"{days:,.0f} days", f"battery of {name}, the shortest (modelled)"))
    if gaps := sorted(node["gap_s"] for node in batteries if node["gap_s"]):
        tiles.append((format_duration(gaps[len(gaps) // 2]), "between wakes, typically"))
    return tag("div.tiles", (tag("div", tag("b", figure), tag("span", words)) for figure, words in tiles))
