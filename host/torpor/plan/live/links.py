"""What frames have shown of each two-way link. Times are milliseconds."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

Pair = tuple[int, int]
Heard = dict[int, tuple[float, int]]  # by sender: the share of its probes that arrived, and their dBm

EDGE_DBM = -88.0  # below this a link fades fast
DEAD_AFTER = 3  # failed trials in a row
_UNKNOWN_DBM = EDGE_DBM
_PRIOR_POLLS = 3  # what signal strength counts for
_POLLS_REMEMBERED = 160
_CAUTION = 0.5  # standard errors
_FAILURE_FACTOR = 0.6
_FIRST_DOUBT_MS = 2 * 3600_000
_LONGEST_DOUBT_MS = 24 * 3600_000
_LEAST_QUALITY = 0.07
_DBM_STEP = 4


class Link(NamedTuple):
    quality: float  # the chance that a poll gets its reply
    dbm: float  # at full power, in the weaker direction


POOREST = Link(_LEAST_QUALITY / 2, EDGE_DBM - 4)


def _alike(old: Link, new: Link) -> bool:
    """Whether the difference is noise, and not worth a new plan."""
    retries, change = 1 / old.quality - 1, abs(1 / new.quality - 1 / old.quality)
    return change < 0.06 + 0.15 * retries and abs(new.dbm - old.dbm) < _DBM_STEP


@dataclass
class _Evidence:
    polls: float = 0.0
    replies: float = 0.0
    dbm: float | None = None
    failures: int = 0
    doubted_until: int = 0

    def link(self, now: int) -> Link | None:
        dbm = _UNKNOWN_DBM if self.dbm is None else self.dbm
        prior = min(1.0, max(0.05, 0.68 + 0.19 * (dbm - EDGE_DBM)))
        quality = (self.replies + _PRIOR_POLLS * prior) / (self.polls + _PRIOR_POLLS)
        # Of many poor links some look good by luck, and those are the ones that a search would pick.
        quality -= _CAUTION * (1 - quality) * math.sqrt(quality / (self.polls + _PRIOR_POLLS))
        failures = self.failures if now < self.doubted_until else 0
        quality *= _FAILURE_FACTOR**failures
        return None if failures >= DEAD_AFTER or quality < _LEAST_QUALITY else Link(quality, dbm)


class LinkTable:
    """`links` holds the usable ones, each under its lower address first. `version` counts its changes."""

    def __init__(self) -> None:
        self.links: dict[Pair, Link] = {}
        self.version = 0
        self._evidence: dict[Pair, _Evidence] = {}
        self._doubted: set[Pair] = set()

    def _of(self, one: int, other: int) -> tuple[Pair, _Evidence]:
        pair = (min(one, other), max(one, other))
        return pair, self._evidence.setdefault(pair, _Evidence())

    def _publish(self, now: int, pair: Pair) -> None:
        old, new = self.links.get(pair), self._evidence[pair].link(now)
        if old and new and _alike(old, new):
            return
        if new:
            self.links[pair] = new
        elif old:
            del self.links[pair]
        self.version += old != new

    def add_polls(self, now: int, child: int, parent: int, polls: float, replies: float) -> None:
        pair, evidence = self._of(child, parent)
        kept = min(1.0, _POLLS_REMEMBERED / max(1.0, evidence.polls + polls))
        evidence.polls, evidence.replies = (kept * (evidence.polls + polls), kept * (evidence.replies + replies))
        self._publish(now, pair)

    def add_strength(self, now: int, child: int, parent: int, dbm: float) -> None:
        pair, evidence = self._of(child, parent)
        evidence.dbm = dbm if evidence.dbm is None else evidence.dbm + (dbm - evidence.dbm) / 4
        self._publish(now, pair)

    def add_survey(self, now: int, probes: int, heard: dict[int, Heard], fresh: set[int], room: int) -> None:
        """Take the links of the `fresh` nodes to all who have reported. A report has `room` for so many senders."""
        named = {(min(node, other), max(node, other)) for node in heard for other in heard[node]}
        for pair in sorted(named | self._evidence.keys()):
            one, other = pair
            if one == other or one not in heard or other not in heard or fresh.isdisjoint(pair):
                continue
            there, back = heard[other].get(one), heard[one].get(other)
            # Whoever is missing from a full report may only have been crowded out.
            crowded = (not there and len(heard[other]) >= room, not back and len(heard[one]) >= room)
            there, back = back if crowded[0] else there, there if crowded[1] else back
            if all(crowded) or not (pair in self._evidence or (there and back)):
                continue
            evidence = self._of(*pair)[1]
            evidence.polls, evidence.replies = evidence.polls / 2, evidence.replies / 2
            if there and back:
                evidence.dbm = min(there[1], back[1])
            self.add_polls(now, one, other, probes, probes * there[0] * back[0] if there and back else 0)

    def on_failed_trial(self, now: int, child: int, parent: int) -> None:
        """The link counts as worse, and at last as dead, for a time that doubles with each failure."""
        pair, evidence = self._of(child, parent)
        evidence.doubted_until = now + min(_LONGEST_DOUBT_MS, _FIRST_DOUBT_MS << min(evidence.failures, 8))
        evidence.failures += 1
        self._doubted.add(pair)
        self._publish(now, pair)

    def on_used(self, now: int, child: int, parent: int) -> None:
        pair, evidence = self._of(child, parent)
        evidence.failures = 0
        self._publish(now, pair)

    def forgive(self, now: int, node: int) -> None:
        """The node is back, so it was not its links that had failed."""
        for pair in sorted(self._doubted):
            if node in pair:
                self.on_used(now, *pair)

    def recover(self, now: int) -> None:
        for pair in sorted(self._doubted):
            if self._evidence[pair].doubted_until <= now:
                self._doubted.remove(pair)
                self._publish(now, pair)

    def to_json(self, now: int) -> list[list[Any]]:
        return [
            [*pair, round(e.polls, 1), round(e.replies, 1), e.dbm, e.failures, max(0, e.doubted_until - now)]
            for pair, e in self._evidence.items()
        ]

    @classmethod
    def from_json(cls, now: int, rows: list[list[Any]]) -> "LinkTable":
        table = cls()
        for one, other, polls, replies, dbm, failures, doubt_ms in rows:
            table._evidence[one, other] = _Evidence(polls, replies, dbm, failures, now + doubt_ms)
            table._publish(now, (one, other))
            if doubt_ms:
                table._doubted.add((one, other))
        return table
