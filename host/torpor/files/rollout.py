"""Links to try: `from,to,cost,delivery` and optionally `max_tries`."""

from torpor.files.tables import Column, FilePath, read_table
from torpor.plan.rollout.problem import MAX_AMOUNT, MAX_LINKS, MAX_SLOTS, Link

_COLUMNS = (
    Column("from", "text", aliases=("src", "source", "sender")),
    Column("to", "text", aliases=("dst", "destination", "receiver", "target")),
    Column("cost", aliases=("energy", "power"), low=0, high=MAX_AMOUNT),
    Column("delivery", aliases=("pdr", "prr", "probability"), low=0, high=1),
    Column(
        "max_tries", "integer", required=False, aliases=("tries", "max attempts"), low=1, high=MAX_SLOTS, blank=True
    ),
)


def read_rollout(path: FilePath) -> list[Link]:
    """A row holds for both directions. A pair may come again only with the same figures."""
    table = read_table(path, _COLUMNS, headerless=True, max_rows=MAX_LINKS)
    links: dict[frozenset[str], Link] = {}
    for index, (a, b, *figures) in enumerate(table.rows()):
        if a == b:
            raise table.error(index, f"the link joins {a!r} to itself")
        first = links.setdefault(frozenset((a, b)), Link(a, b, *figures))
        if [first.cost, first.delivery, first.max_tries] != figures:
            raise table.error(index, f"{a!r} and {b!r} already have a link with other figures; a row holds both ways")
    return list(links.values())
