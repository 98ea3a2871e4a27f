"""The console for a pipe: the state of the site, then a line for each thing that happens."""

import time
from collections.abc import Iterator

from torpor.console.pages.activity import command_line
from torpor.console.pages.nodes import battery_words, contact_words
from torpor.console.source import Snapshot, Source
from torpor.report.health import health_lines
from torpor.report.readings import reading_words
from torpor.text import printable, problem_lines, table_lines

_POLL_S = 0.5


def follow(source: Source) -> Iterator[str]:
    """Ends when the controller does."""
    while (site := source.read()) is None:
        time.sleep(_POLL_S)
    yield from _opening(site)
    logged = site.log[0].id if site.log else 0
    while site.status["running"]:
        time.sleep(_POLL_S)
        before, site = site, source.read() or site
        while entries := source.log_after(logged):
            logged = entries[-1].id
            for entry in entries:
                subject = site.names.get(entry.address or 0, "host")
                yield printable(f"{site.clock(entry.time)} {subject}: {entry.text}")
        yield from _changes(before, site)


def _opening(site: Snapshot) -> Iterator[str]:
    name = site.status["site"] + " (emulated)" * site.status["emulated"]
    yield printable(f"{name} at {site.clock(site.now, '%Y-%m-%d %H:%M:%S %Z')}: {site.health.verdict}")
    yield from health_lines(site.health)
    rows = [
        (name, node["state"], contact_words(site, node), reading_words(site.written, node), battery_words(node))
        for name, node in site.nodes.items()
    ]
    yield from table_lines(("node", "state", "contact", "latest", "battery (modelled)"), rows, left=3)


def _changes(before: Snapshot, site: Snapshot) -> Iterator[str]:
    clock = site.clock(site.now)
    statuses = {command.id: command.status for command in before.commands}
    for command in reversed(site.commands):
        if statuses.get(command.id) != command.status:
            yield f"{clock} {command_line(site, command).plain}"
    known = {(problem["node"], problem["kind"]) for group in before.health.groups for problem in group}
    new = [each for group in site.health.groups for each in group if (each["node"], each["kind"]) not in known]
    yield from (f"{clock} {text}" for text in problem_lines(new))
    if (before.health.level, before.health.detail) != (site.health.level, site.health.detail):
        yield printable(f"{clock} {site.health.verdict}")
