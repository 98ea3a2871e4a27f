"""States are reported only as they change, so after a restart of the host they come from the store."""

from collections.abc import Container

from torpor.control.nodes import NodeState
from torpor.store.database import Store

_LATEST = "SELECT time, value FROM readings WHERE quantity = ? ORDER BY time DESC, number DESC LIMIT 1"


def recall(store: Store, node: NodeState, quantities: Container[str | None]) -> None:
    """Fill them in, where `node.latest` lacks them."""
    for channel in reversed(node.channels.values()):
        if channel.name in quantities and channel.name not in node.latest:
            for time, value in store.rows(_LATEST, channel.id):
                node.latest[channel.name] = (time, value / channel.scale)
