"""Receiving new firmware."""

from torpor_node.task import Task

TYPE_CHECKING = False
if TYPE_CHECKING:
    from torpor_node.node import Node


class Updater(Task):
    def __init__(self, node: "Node") -> None:
        super().__init__()
        self._node = node

    def on_chunk(self, now: int, version: int, size: int, offset: int, data: bytes) -> None:
        raise NotImplementedError

    def on_page(self, now: int) -> None:
        """A fresh page came, so this firmware reaches the host."""

    def records(self) -> list[bytes]:
        return []
