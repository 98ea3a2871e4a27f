"""Classes of loads for the price planner: `name,kw,max_arrivals,max_price,departure_rate`."""

from torpor.files.tables import Column, FilePath, read_table
from torpor.plan.prices.model import LARGEST, MAX_CLASSES, SMALLEST, LoadClass

_COLUMNS = (
    Column("name", "text", aliases=("class",), unique=True),
    Column("kw", aliases=("power",), low=SMALLEST, high=LARGEST, unit="kW"),
    Column("max_arrivals", low=0, high=LARGEST),
    Column("max_price", low=SMALLEST, high=LARGEST),
    Column("departure_rate", low=SMALLEST, high=LARGEST),
)


def read_classes(path: FilePath) -> tuple[LoadClass, ...]:
    table = read_table(path, _COLUMNS, max_rows=MAX_CLASSES)
    return tuple(LoadClass(*row) for row in table.rows())
