"""What the host has to say to a node, packed into sealed pages."""

from typing import TYPE_CHECKING

from torpor.control.nodes import NodeState
from torpor_wire import messages, parcels
from torpor_wire.layout import count_fitting
from torpor_wire.messages import PAGE_ROOM, pack_record

if TYPE_CHECKING:
    from torpor.control.controller import Controller

MAX_PAGES = 10
CHUNK_BYTES = PAGE_ROOM - 15


def chunk_records(section: int, version: int, content: bytes, node: NodeState) -> list[bytes]:
    """The next chunks, from where the node says that it has got to."""
    known, start = node.have.get(section, (version, 0))
    offsets = range(start if known == version else 0, len(content), CHUNK_BYTES)[:MAX_PAGES]
    return [
        pack_record(
            messages.CHUNK, (section, version, len(content), offset), content[offset : offset + CHUNK_BYTES]
        )
        for offset in offsets
    ]


def build_pages(controller: "Controller", now: int, node: NodeState, path: list[int]) -> list[bytes]:
    """Each batch holds the whole difference, so it can replace the one before wherever that still waits."""
    records = _records(controller, now, node)
    chunks = [record for record in records if record[0] == messages.CHUNK]
    repeat = bool(chunks) and node.chunks_under_way[0] == chunks and now < node.chunks_under_way[1]
    if repeat:
        records = [record for record in records if record[0] != messages.CHUNK]
    else:
        # Each sleeping router on the way would pay for a second copy while the first is still travelling.
        routers = [controller.nodes[address] for address in path[1:] if address in controller.nodes]
        wait_s = sum(router.gap_s for router in routers if not router.config.mains)
        node.chunks_under_way = (chunks, now + round(1000 * (wait_s and wait_s + node.gap_s / 2)))
    pages: list[bytes] = []
    while not pages or (records and len(pages) < MAX_PAGES):
        count = count_fitting(records, PAGE_ROOM)
        plain = messages.pack_page(messages.Page(node.echo, records[:count]))
        kind = parcels.PAGE_MORE if pages or repeat else parcels.PAGE
        pages.append(parcels.seal(node.cipher, kind, path, controller.page_stamp(node), plain))
        records = records[count:]
    return pages


def _records(controller: "Controller", now: int, node: NodeState) -> list[bytes]:
    records = []
    if node.stored:
        records.append(pack_record(messages.STORED, (*node.stored, node.gap)))
    if node.noted is not None:
        records.append(pack_record(messages.NOTED, (node.noted,)))
    chunks = []
    # The route comes last, since it may take the node out of earshot of the rest.
    for section in (messages.SETUP, messages.SETTINGS, messages.ROUTE):
        document = node.documents[section]
        if document and node.versions and node.versions[section] != document.version:
            chunks += chunk_records(section, document.version, document.content, node)
    if node.documents[messages.ROUTE] is None or len(chunks) >= MAX_PAGES:
        records.append(pack_record(messages.HURRY, (2,)))
    records += controller.planner.page_records(now, node) + chunks
    records += controller.orders.action_records(now, node)
    for feature in controller.features:
        records += feature.page_records(now, node)
    return records
