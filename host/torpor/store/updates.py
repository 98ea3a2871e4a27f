"""The update that was last asked for. It lies in the store, so it outlives a controller or waits for one."""

import os
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

from torpor.store.database import Store

TOPIC = "update"
PROGRESS = "update progress"
_REQUEST = "update"
_STREAM = "firmware "


@dataclass(frozen=True)
class Request:
    id: str
    versions: dict[str, int]  # by node id
    first: str | None  # the id of the node that is to try it first


def version_name(version: int) -> str:
    return f"{version:08x}"


def read_request(store: Store) -> Request | None:
    raw = store.fact(_REQUEST)
    return Request(**raw) if raw else None


def read_stream(store: Store, version: int) -> bytes:
    """Empty if a later request has replaced it."""
    return b64decode(store.fact(_STREAM + version_name(version), ""))


def request_update(
    store: Store, versions: dict[str, int], streams: Mapping[int, bytes], first: str | None = None
) -> Request:
    """Replaces the one before, so a request for no node cancels it."""
    request = Request(os.urandom(8).hex(), versions, first)
    with store.transaction() as sql:
        sql.execute("DELETE FROM facts WHERE name LIKE ?", (_STREAM + "%",))
        _keep_streams(store, streams)
        _publish(store, request)
    return request


def extend(store: Store, request: Request, versions: dict[str, int], streams: Mapping[int, bytes]) -> None:
    """More nodes for a request, whose transfers go on."""
    with store.transaction():
        _keep_streams(store, streams)
        _publish(store, replace(request, versions=request.versions | versions))


def withdraw(store: Store, node_id: str) -> None:
    """For a node that was flashed by cable, whose firmware an older request must not replace."""
    with store.transaction():
        request = read_request(store)
        if request and node_id in request.versions:
            versions = {other: version for other, version in request.versions.items() if other != node_id}
            _publish(store, replace(request, versions=versions))


def _keep_streams(store: Store, streams: Mapping[int, bytes]) -> None:
    for version, stream in streams.items():
        store.set_fact(_STREAM + version_name(version), b64encode(stream).decode())


def _publish(store: Store, request: Request) -> None:
    store.set_fact(_REQUEST, asdict(request))
    store.request(TOPIC, request.id)
