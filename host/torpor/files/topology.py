"""The input of the topology planner, which holds either positions or measured links."""

from torpor.errors import InputError
from torpor.files.layout import read_layout
from torpor.files.links import MeasuredLinks, read_links
from torpor.files.tables import FilePath, read_grid

Layout = dict[str, tuple[float, float, float]]


def read_layout_or_links(path: FilePath) -> Layout | MeasuredLinks:
    """Whichever the file reads as. With no header both can be three numbers a row; only links repeat a name."""
    try:
        return read_layout(path)
    except InputError as as_layout:
        try:
            return read_links(path)
        except InputError as as_links:
            raise (as_links if _looks_like_links(path) else as_layout) from None


def _looks_like_links(path: FilePath) -> bool:
    """Decides which reader's complaint is the useful one."""
    rows = read_grid(path).rows
    words = {cell.casefold() for row in rows[:10] for cell in row}
    if words & {"x", "y"}:
        return False
    return bool(words & {"from", "src", "delivery", "pdr"}) or len({row[0] for row in rows}) <= len(rows) / 2
