"""Asking the controller for an update, and following it through the status."""

import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import TypedDict

from torpor.errors import InputError
from torpor.features.updates.entries import UPDATE, JobEntry
from torpor.flash import build
from torpor.site.model import NodeConfig, Site
from torpor.store import updates
from torpor.store.database import Store
from torpor.store.folder import StateFolder
from torpor.store.keys import keyring_for

_LOOK_S = 0.25
_ACTIVE = ("sending", "on trial")


class Versions(TypedDict):
    name: str
    runs: str | None
    version: str  # that this torpor would send


class Row(JobEntry):
    name: str
    online: bool
    runs: str | None


@dataclass(frozen=True)
class Progress:
    rows: list[Row]
    halted: bool

    @property
    def is_over(self) -> bool:
        """A node that is away is not waited for, unless it went away in the middle of its update."""
        awaited = (row["state"] in _ACTIVE or (row["state"] == "waiting" and row["online"]) for row in self.rows)
        return self.halted or not any(awaited)


def _progress(folder: StateFolder, request_id: str) -> Progress | None:
    status = folder.read_status()
    update = UPDATE.of(status) if status else None
    if not (status and update and update["id"] == request_id):
        return None
    rows: list[Row] = [
        {"name": node["name"], "online": node["online"], "runs": node["firmware"], **update["nodes"][node["name"]]}
        for node in status["nodes"]
        if node["name"] in update["nodes"]
    ]
    return Progress(rows, update["halted"])


def _built(site: Site, nodes: Iterable[NodeConfig]) -> tuple[dict[str, int], dict[int, bytes]]:
    """The version of each by its id, and the stream of each version."""
    versions, streams = {}, {}
    for node in nodes:
        release = build.build_release(site, node)
        versions[node.id], streams[release.version] = release.version, release.stream
    return versions, streams


def compare(site: Site, folder: StateFolder | None, nodes: list[NodeConfig]) -> list[Versions]:
    status = folder and folder.read_status()
    runs = {node["id"]: node.get("firmware") for node in status["nodes"]} if status else {}
    versions, _ = _built(site, nodes)
    return [
        {"name": node.name, "runs": runs.get(node.id), "version": updates.version_name(versions[node.id])}
        for node in nodes
    ]


def ask(site: Site, folder: StateFolder, nodes: list[NodeConfig], first: str | None) -> str:
    """Returns the request's id. Asking again for the update that is under way only joins it."""
    versions, streams = _built(site, nodes)
    keyring_for(site, folder)
    with closing(Store(folder, create=True)) as store:
        before = updates.read_request(store)
        if before and (before.versions, before.first) == (versions, first):
            progress = _progress(folder, before.id)
            if progress and not progress.is_over:
                return before.id
        return updates.request_update(store, versions, streams, first).id


def ask_also(site: Site, folder: StateFolder, nodes: list[NodeConfig]) -> str:
    """As `ask`, but the nodes that an earlier request has yet to update stay in it."""
    keyring_for(site, folder)
    with closing(Store(folder, create=True)) as store:
        before = updates.read_request(store)
        unfinished = _unfinished(site, folder, before) if before else {}
        if not (before and unfinished):
            return ask(site, folder, nodes, None)
        versions, streams = _built(site, [*unfinished.values(), *nodes])
        known = versions.keys() & before.versions.keys()
        if all(id_ in unfinished and versions[id_] == before.versions[id_] for id_ in known):
            updates.extend(store, before, versions, streams)
            return before.id
        # A node gets one version and one outcome from a request.
        return updates.request_update(store, versions, streams).id


def _unfinished(site: Site, folder: StateFolder, request: updates.Request) -> dict[str, NodeConfig]:
    """By id."""
    progress = _progress(folder, request.id) or Progress([], halted=False)
    done = {row["name"] for row in progress.rows if row["state"] not in ("waiting", *_ACTIVE)}
    asked = [] if progress.halted else [node for node in site.nodes.values() if node.id in request.versions]
    return {node.id: node for node in asked if node.name not in done}


def follow(folder: StateFolder, request_id: str, show: Callable[..., None]) -> Progress | None:
    """To its end. None if no controller is there to bring that about."""
    while folder.running:
        if progress := _progress(folder, request_id):
            if progress.is_over:
                return progress
            rows = progress.rows
            active = [f"{row['name']} ({row['state']})" for row in rows if row["state"] in _ACTIVE]
            show(", ".join(active) or "Waiting for nodes", sum(row["share"] for row in rows) / len(rows))
        else:
            with closing(Store(folder)) as store:
                request = updates.read_request(store)
            if not request or request.id != request_id or not request.versions:
                raise InputError(folder.path, "this update was cancelled, or replaced by another")
            show("Waiting for the controller")
        time.sleep(_LOOK_S)
    return None
