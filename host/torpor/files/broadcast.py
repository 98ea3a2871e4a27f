"""Reading the nodes of a broadcast."""

from pathlib import Path

from torpor.files.blame import blaming
from torpor.files.tables import Column, read_table
from torpor.plan.broadcast.problem import MAX_NODES, MAX_VALUE, BroadcastProblem, Node

_COLUMNS = [
    Column("name", "text", unique=True, aliases=("node",)),
    Column("popularity", "number", low=0, high=MAX_VALUE),
    Column("listen_cost", "number", low=0, high=MAX_VALUE),
    Column("wake_cost", "number", low=0, high=MAX_VALUE),
]


def read_broadcast(path: Path, channels: int = 1) -> BroadcastProblem:
    table = read_table(path, _COLUMNS, max_rows=MAX_NODES)
    with blaming(path):
        return BroadcastProblem([Node(*row) for row in table.rows()], channels)
