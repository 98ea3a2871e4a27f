"""Where the nodes are: `name,x,y` and optionally `z`, in metres."""

from torpor.files.tables import Column, FilePath, Grid, read_grid

Layout = dict[str, tuple[float, float, float]]

MAX_NODES = 100_000
_FARTHEST_M = 1e8

_NAMES = ("node", "node name", "id", "node id", "mote", "mote id", "mac", "eui64", "label", "device", "sensor")


def _axis(name: str, required: bool = True) -> Column:
    aliases = (f"pos {name}", f"{name} pos", f"position {name}", f"{name} position", f"{name} coordinate")
    return Column(name, required=required, default=0.0, aliases=aliases, low=-_FARTHEST_M, high=_FARTHEST_M, unit="m")


_COLUMNS = (Column("name", "text", aliases=_NAMES, unique=True), _axis("x"), _axis("y"), _axis("z", False))


def read_layout(path: FilePath) -> Layout:
    """Positions by name, in the file's order. Without a `z` column every node is at height 0."""
    return layout_in(read_grid(path, max_rows=MAX_NODES))


def layout_in(grid: Grid) -> Layout:
    table = grid.table(_COLUMNS, headerless=True, max_rows=MAX_NODES)
    return {name: (x, y, z) for name, x, y, z in table.rows()}
