"""Firmware updates: one node first and then the rest, a few at a time. `torpor_node.update` is the other end."""

from binascii import crc32
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from torpor.control.feature import Feature
from torpor.control.nodes import NodeState
from torpor.control.pages import CHUNK_BYTES, MAX_PAGES, chunk_records
from torpor.control.problems import Code, Problem
from torpor.control.services import Services
from torpor.features.updates.entries import UPDATE, JobEntry
from torpor.store import updates
from torpor.store.status import Status
from torpor_node import update as answers
from torpor_wire.messages import CHUNK, FIRMWARE, HURRY, pack_record

_ATTEMPTS = 2  # a good version rolls back too if the host is away during its trial
_AT_ONCE = 3  # their batches fit a router's mailbox together
_BATCH = MAX_PAGES - 1  # the first page has the confirmations
_REVIEW_MS = 1000
_ROUTER_POLLS = 8
_STATES = {
    answers.ON_TRIAL: "on trial",
    answers.INSTALLED: "installed",
    answers.ROLLED_BACK: "rolled back",
    answers.REFUSED: "refused",
}
_FAILURES = {
    "rolled back": Code(
        "update",
        "firmware {version} did not reach the host, and was rolled back{held}",
        "its log may have a traceback",
        serious=False,
    ),
    "refused": Code(
        "update", "firmware {version} could not be stored{held}", "its log says why; flash it by cable", serious=False
    ),
}


@dataclass
class Job:
    state: str = "waiting"  # then sending and on trial; in the end installed, current, or one of _FAILURES
    attempt: int = 0

    @property
    def active(self) -> bool:
        return self.state in ("sending", "on trial")


class Updates(Feature):
    def __init__(self, services: Services) -> None:
        super().__init__()
        self._services = services
        self._load()

    def _load(self) -> None:
        services = self._services
        self._request = updates.read_request(services.store) or updates.Request("", {}, None)
        saved = services.fact(updates.PROGRESS)
        known = saved["jobs"] if isinstance(saved, dict) and saved["id"] == self._request.id else {}
        self._nodes = {node.config.id: node for node in services.nodes.values()}
        self._jobs = {id_: Job(**known.get(id_, {})) for id_ in self._request.versions if id_ in self._nodes}
        self._streams: dict[int, bytes] = {}
        self._shares: dict[str, float] = {}
        self._to_hurry: set[int] = set()
        if self._jobs:
            self.due = 0

    def on_request(self, now: int, topic: str, content: Any) -> None:
        if topic == updates.TOPIC:
            self._load()

    def _set(self, now: int, node: NodeState, state: str) -> None:
        self._jobs[node.config.id].state = state
        jobs = {id_: vars(each) for id_, each in self._jobs.items()}
        self._services.keep(updates.PROGRESS, {"id": self._request.id, "jobs": jobs})
        level = "problem" if state in _FAILURES else "info"
        self._services.log(now, node, level, f"firmware {self._wanted_name(node)}: {state}")
        self.due = min(self.due, now + _REVIEW_MS)

    def _wanted_name(self, node: NodeState) -> str:
        return updates.version_name(self._request.versions[node.config.id])

    def _transfer(self, node: NodeState) -> int:
        attempt = f"{self._request.id} {self._jobs[node.config.id].attempt}"
        return crc32(attempt.encode()) or 1

    def _stream(self, node: NodeState) -> bytes:
        version = self._request.versions[node.config.id]
        if version not in self._streams:
            self._streams[version] = updates.read_stream(self._services.store, version)
        return self._streams[version]

    def _answer(self, node: NodeState) -> int | None:
        """What the node's latest report said of the attempt under way."""
        transfer, answer = node.have.get(FIRMWARE, (0, 0))
        return answer if transfer == self._transfer(node) else None

    def _in_state(self, *states: str) -> list[NodeState]:
        return [self._nodes[id_] for id_, job in self._jobs.items() if job.state in states]

    @property
    def _halted(self) -> bool:
        return bool(self._in_state(*_FAILURES)) and not self._in_state("installed")

    def run(self, now: int) -> None:
        """Start whichever nodes may start."""
        ready = []
        for node in self._in_state("waiting"):
            if not (node.online and node.health):
                continue
            if node.health.firmware == self._request.versions[node.config.id] and FIRMWARE not in node.have:
                self._set(now, node, "current")
            else:
                ready.append(node)
        active = self._in_state("sending", "on trial")
        if self._in_state("installed"):
            chosen = self._choose_more(ready, [node for node in active if node.online])
        else:
            chosen = [] if active or self._halted else self._choose_first(ready)
        for node in chosen:
            self._begin_attempt(now, node)

    def _begin_attempt(self, now: int, node: NodeState) -> None:
        self._jobs[node.config.id].attempt += 1
        self._shares.pop(node.config.id, None)
        self._set(now, node, "sending")
        self._services.page(now, node)

    def _routers(self, node: NodeState) -> list[int]:
        return (self._services.path_of(node) or [])[1:]

    def _choose_first(self, ready: list[NodeState]) -> list[NodeState]:
        """The user's choice, or else one that no other depends on and that answers soonest."""
        named = self._jobs.get(self._request.first or "")
        if named and named.state == "waiting":
            return [node for node in ready if node.config.id == self._request.first]
        parents = {node.parent for node in self._nodes.values()}

        def risk(node: NodeState) -> tuple[bool, bool, int]:
            return (node.config.gateway or node.address in parents, not node.config.mains, len(self._routers(node)))

        return sorted(ready, key=risk)[:1]

    def _choose_more(self, ready: list[NodeState], active: list[NodeState]) -> list[NodeState]:
        """A router goes after the nodes behind it, and never restarts during their trial."""
        relied_on = {router for node in ready + active for router in self._routers(node)}
        busy = {node.address for node in active}
        free = [node for node in ready if node.address not in relied_on and busy.isdisjoint(self._routers(node))]
        return free[: max(0, _AT_ONCE - len(active))]

    def on_report(self, now: int, node: NodeState) -> None:
        job = self._jobs.get(node.config.id)
        if job and job.state == "waiting":
            self.due = min(self.due, now + _REVIEW_MS)
        if not (job and job.active) or (answer := self._answer(node)) is None:
            return
        if answer == answers.ROLLED_BACK and job.attempt < _ATTEMPTS:
            self._begin_attempt(now, node)
        elif _STATES.get(answer, job.state) != job.state:
            self._set(now, node, _STATES[answer])
        elif answer < answers.BUSY:
            self._shares[node.config.id] = answer / max(1, answer, len(self._stream(node)))
        for address in self._routers(node) if job.active else ():
            router = self._services.nodes[address]
            if not router.config.mains:
                self._to_hurry.add(address)
                self._services.page(now, router)

    def page_records(self, now: int, node: NodeState) -> list[bytes]:
        records = []
        if node.address in self._to_hurry:
            self._to_hurry.remove(node.address)
            records.append(pack_record(HURRY, (_ROUTER_POLLS,)))
        transfer, answer = node.have.get(FIRMWARE, (0, 0))
        job = self._jobs.get(node.config.id)
        if answer == answers.ON_TRIAL:
            # Whoever sent that version, it has just reached the host.
            records.append(pack_record(CHUNK, (FIRMWARE, transfer, 0, 0)))
        elif job and job.active:
            records += self._batch(node)
        return records

    def _batch(self, node: NodeState) -> list[bytes]:
        """The stream is cut off where the batch ends, which tells the node when to report."""
        start = self._answer(node)
        # One chunk is enough to ask a node where it stands.
        end = CHUNK_BYTES if start is None else start + _BATCH * CHUNK_BYTES
        return chunk_records(FIRMWARE, self._transfer(node), self._stream(node)[:end], node)

    def describe(self, now: int, status: Status) -> None:
        for entry in status["nodes"]:
            health = self._nodes[entry["id"]].health
            entry["firmware"] = updates.version_name(health.firmware) if health else None
        jobs = {self._nodes[id_].name: self._describe_job(self._nodes[id_], job) for id_, job in self._jobs.items()}
        halted = self._halted
        for entry in status["nodes"]:
            job = jobs.get(entry["name"])
            if job and (self._jobs[entry["id"]].active or (job["state"] == "waiting" and not halted)):
                entry["updating"] = job["share"]
        UPDATE.put(status, {"id": self._request.id, "halted": halted, "nodes": jobs} if jobs else None)

    def _describe_job(self, node: NodeState, job: Job) -> JobEntry:
        share = {"waiting": 0.0, "sending": self._shares.get(node.config.id, 0.0)}.get(job.state, 1.0)
        return {"state": job.state, "attempt": job.attempt, "version": self._wanted_name(node), "share": share}

    def problems(self, now: int) -> Iterator[Problem]:
        held = "; no other node gets it" if self._halted and self._in_state("waiting") else ""
        for node in self._in_state(*_FAILURES):
            yield _FAILURES[self._jobs[node.config.id].state](node.name, version=self._wanted_name(node), held=held)


def create(services: Services) -> Iterator[Feature]:
    yield Updates(services)
