"""Whether all is well, and what to see to first. `status`, the console and the report give the same verdict."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from torpor.control.problems import problem
from torpor.durations import format_duration
from torpor.text import printable, problem_lines

Status = dict[str, Any]
Node = dict[str, Any]
Problem = dict[str, Any]
Level = Literal["ok", "warning", "error"]

MARKS = {"ok": "✔", "warning": "▲", "error": "✖"}
WEAK_LINK = 0.8
_SHOWN_OF_A_KIND = 3
_NAMES_SHOWN = 10
_HUNG_S = 30
_CAVEATS = ("overhead", "settling")  # about torpor's own figures; nothing in the building is wrong


@dataclass(frozen=True)
class Health:
    level: Level
    headline: str
    detail: str
    groups: list[list[Problem]]  # each of one kind; the most urgent first
    advice: list[str]
    caveats: list[str]
    by_node: dict[str, list[Problem]]

    @property
    def verdict(self) -> str:
        return f"{self.headline}; {self.detail}"

    def level_of(self, name: str) -> Level:
        return self.by_node[name][0]["severity"] if name in self.by_node else "ok"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def days_left(node: Node) -> float | None:
    """Modelled. From a full battery, unless the node measures its charge."""
    if node["battery_days"] is None:
        return None
    charge = node["latest"].get("battery")
    return float(node["battery_days"] * (charge["value"] / 100 if charge and charge["unit"] == "%" else 1))


def firmware_of(node: Node) -> str | None:
    """An emulated node that was never updated has no version."""
    return node.get("firmware") if node.get("firmware") != "00000000" else None


def outage(status: Status, age_s: float) -> Problem | None:
    """Why a status that was written so long ago does not tell how the site is now."""
    if not status["running"]:
        what, fix = "The controller is not running", f"start it with `torpor run{' --emulate' * status['emulated']}`"
    elif not status.get("emulation", {}).get("host_running", True):
        what, fix = "The emulated host is stopped", "start it among the console's faults"
    elif age_s > _HUNG_S:
        what, fix = f"The controller has said nothing for {format_duration(age_s)}", "look at its log, and restart it"
    else:
        return None
    return problem(None, "controller", what, fix)


def assess_snapshot(status: Status, age_s: float) -> Health:
    """An emulation that has run its course is judged as it ended."""
    return assess(status, None if status["emulated"] and not status["running"] else outage(status, age_s))


def assess(status: Status, first: Problem | None = None) -> Health:
    """`first` is a problem that outranks those of the status, such as a controller that has stopped."""
    nodes = status["nodes"]
    problems = [each for each in status["problems"] if each["kind"] not in _CAVEATS]
    online = sum(node["online"] for node in nodes)
    problems.sort(key=lambda each: each["severity"] != "error")
    problems = [first, *problems] if first else problems
    groups, by_node = defaultdict(list), defaultdict(list)
    for each in problems:
        groups[each["severity"], each["kind"]].append(each)
        by_node[each["node"]].append(each)
    caveats = [f"{each['what']}; {each['fix']}" for each in status["problems"] if each["kind"] in _CAVEATS]
    errors = sum(each["severity"] == "error" for each in problems)
    counts = [count(n, noun) for n, noun in ((errors, "problem"), (len(problems) - errors, "warning")) if n]
    return Health(
        level=problems[0]["severity"] if problems else "ok",
        headline=first["what"] if first else ", ".join(counts) or "All is well",
        detail=f"{online:,} of {count(len(nodes), 'node')} online" + " when last seen" * bool(first),
        groups=list(groups.values()),
        advice=status.get("advice", []),
        caveats=caveats,
        by_node=dict(by_node),
    )


def folded(group: list[Problem]) -> tuple[list[Problem], list[Problem]]:
    """Those to show, and the rest: a flood of one kind must not push the other kinds out of sight."""
    flood = len(group) > _SHOWN_OF_A_KIND + 1 and all(each["node"] for each in group)
    return (group[:_SHOWN_OF_A_KIND], group[_SHOWN_OF_A_KIND:]) if flood else (group, [])


def health_lines(health: Health) -> Iterator[str]:
    """The problems with their fixes, then advice, as plain text."""
    for shown, rest in map(folded, health.groups):
        yield from problem_lines(shown)
        if rest:
            names = ", ".join(each["node"] for each in rest[:_NAMES_SHOWN]) + ", ..." * (len(rest) > _NAMES_SHOWN)
            yield printable(f"  and {len(rest):,} more of this kind: {names}")
    yield from (printable(f"note: {note}") for note in health.advice + health.caveats)
