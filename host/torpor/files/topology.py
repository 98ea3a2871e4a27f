"""The input of the topology planner, which holds either positions or measured links."""

from torpor.errors import InputError
from torpor.files.layout import Layout, layout_in
from torpor.files.links import MAX_ROWS, MeasuredLinks, links_in
from torpor.files.tables import FilePath, read_grid


def read_layout_or_links(path: FilePath) -> Layout | MeasuredLinks:
    """Whichever the file reads as. With no header both can be three numbers a row; only links repeat a name."""
    grid = read_grid(path, max_rows=MAX_ROWS)
    try:
        return layout_in(grid)
    except InputError as as_layout:
        try:
            return links_in(grid)
        except InputError as as_links:
            raise (as_links if _looks_like_links(grid.rows) else as_layout) from None


def _looks_like_links(rows: list[list[str]]) -> bool:
    """Decides which reader's complaint is the useful one."""
    words = {cell.casefold() for row in rows[:10] for cell in row}
    if words & {"x", "y"}:
        return False
    return bool(words & {"from", "src", "delivery", "pdr"}) or len({row[0] for row in rows}) <= len(rows) / 2
