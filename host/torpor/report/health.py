"""Whether all is well, and what to see to first. The console and the report give the same verdict."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

Status = dict[str, Any]
Node = dict[str, Any]
Problem = dict[str, Any]
Level = Literal["ok", "warning", "error"]

MARKS = {"ok": "✔", "warning": "▲", "error": "✖"}
WEAK_LINK = 0.8
_CAVEATS = ("overhead",)  # about torpor's own figures; nothing in the building is wrong


@dataclass(frozen=True)
class Health:
    level: Level
    headline: str
    detail: str
    groups: list[list[Problem]]  # each of one kind; the most urgent first
    advice: list[str]
    caveats: list[str]
    by_node: dict[str, list[Problem]]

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


def assess(status: Status, first: Problem | None = None) -> Health:
    """`first` is a problem that outranks those of the status, such as a controller that has stopped."""
    nodes = status["nodes"]
    problems = [problem for problem in status["problems"] if problem["kind"] not in _CAVEATS]
    offline = {node["name"] for node in nodes if not node["online"]}
    cut_off = {node["name"] for node in nodes if node["parent"] in offline}
    problems.sort(key=lambda problem: (problem["severity"] != "error", problem["node"] in cut_off))
    problems = [first, *problems] if first else problems
    groups, by_node = defaultdict(list), defaultdict(list)
    for problem in problems:
        groups[problem["severity"], problem["kind"]].append(problem)
        by_node[problem["node"]].append(problem)
    caveats = [f"{each['what']}; {each['fix']}" for each in status["problems"] if each["kind"] in _CAVEATS]
    errors = sum(problem["severity"] == "error" for problem in problems)
    counts = [count(n, noun) for n, noun in ((errors, "problem"), (len(problems) - errors, "warning")) if n]
    return Health(
        level=problems[0]["severity"] if problems else "ok",
        headline=first["what"] if first else ", ".join(counts) or "All is well",
        detail=f"{len(nodes) - len(offline):,} of {count(len(nodes), 'node')} online" + " when last seen" * bool(first),
        groups=list(groups.values()),
        advice=status.get("advice", []),
        caveats=caveats,
        by_node=dict(by_node),
    )
