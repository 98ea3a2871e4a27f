"""Write readings as CSV: time,node,quantity,value.

    torpor export SITE --node kitchen --from 2026-07-01 --to 2026-08-01
    torpor export SITE --hourly --timezone UTC

Every time carries its offset from UTC. Readings past the site's retention come only with --hourly.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import datetime, tzinfo
from functools import cache, lru_cache
from itertools import islice
from typing import TYPE_CHECKING

from torpor.cli.sites import add_site_and_choice, open_site
from torpor.errors import InputError, suggest
from torpor.text import printable

if TYPE_CHECKING:
    from torpor.store.history import Hour, Reading

_LINES_AT_ONCE = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_and_choice(parser)
    parser.add_argument("--node", action="append", metavar="NAME", help="only this node; repeatable")
    parser.add_argument("--from", dest="since", metavar="TIME", help='such as 2026-07-01 or "2026-07-01 14:30"')
    parser.add_argument("--to", dest="until", metavar="TIME", help="up to but not including this time")
    parser.add_argument("--timezone", metavar="ZONE", help="of the rows, --from and --to (default: the site's)")
    parser.add_argument("--hourly", action="store_true", help="each hour's mean, then count,least,most")


def run(args: argparse.Namespace) -> None:
    from torpor.store.database import Store
    from torpor.store.history import END_OF_TIME, hours, readings, rolled_up_until
    from torpor.store.keys import read_keyring

    site, folder = open_site(args)
    zone = site.zone if args.timezone is None else _zone(args.timezone)
    since = 0 if args.since is None else _moment(args.since, zone, "--from")
    until = END_OF_TIME if args.until is None else _moment(args.until, zone, "--to")
    if until <= since:
        raise InputError("--to", "must be later than --from, and than 1970")
    names = read_keyring(folder).names(site)
    addresses = _addresses(args.node, names, site.nodes) if args.node else None
    stamp = _stamper(zone)

    @cache
    def series(address: int, quantity: str) -> str:
        return f"{text_cell(names.get(address, f'address {address}'))},{text_cell(quantity)}"

    with closing(Store(folder)) as store:
        if args.hourly:
            _write(_hour_lines(hours(store, addresses, since, until), stamp, series))
            return
        if (rolled := rolled_up_until(store, addresses)) > since:
            print(f"Readings before {stamp(rolled)} are rolled up; --hourly gives them.", file=sys.stderr)
        _write(_reading_lines(readings(store, addresses, since, until), stamp, series))


def _reading_lines(
    rows: Iterable["Reading"], stamp: Callable[[int], str], series: Callable[[int, str], str]
) -> Iterator[str]:
    yield "time,node,quantity,value\n"
    for time, address, _, quantity, value in rows:
        yield f"{stamp(time)},{series(address, quantity)},{value:.10g}\n"


def _hour_lines(
    rows: Iterable["Hour"], stamp: Callable[[int], str], series: Callable[[int, str], str]
) -> Iterator[str]:
    yield "time,node,quantity,value,count,least,most\n"
    for time, address, quantity, mean, count, least, most in rows:
        yield f"{stamp(time)},{series(address, quantity)},{mean:.7g},{count},{least:.10g},{most:.10g}\n"


def _write(lines: Iterator[str]) -> None:
    """As UTF-8, whatever the terminal's encoding."""
    while text := "".join(islice(lines, _LINES_AT_ONCE)):
        sys.stdout.buffer.write(text.encode())


def text_cell(text: str) -> str:
    """A cell that neither a terminal nor a spreadsheet will obey."""
    cell = printable(text)
    if cell.lstrip().startswith(("=", "+", "-", "@")):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"') else cell


def _stamper(zone: tzinfo) -> Callable[[int], str]:
    """ISO 8601 from milliseconds. Rows come in order, so the calendar is asked only once a minute."""
    seconds = [f"{ms // 1000:02}.{ms % 1000:03}" for ms in range(60_000)]

    @lru_cache(1)
    def around_seconds(minute: int) -> tuple[str, str]:
        text = datetime.fromtimestamp(60 * minute, zone).isoformat()
        return text[:17], text[19:]

    def stamp(time: int) -> str:
        before, after = around_seconds(time // 60_000)
        return f"{before}{seconds[time % 60_000]}{after}"

    return stamp


def _zone(name: str) -> tzinfo:
    from torpor.site.load import parse_zone

    try:
        return parse_zone(name)
    except ValueError as error:
        raise InputError("--timezone", str(error)) from None


def _moment(text: str, zone: tzinfo, flag: str) -> int:
    from torpor.files.tables import TimeError, parse_times

    try:
        (moment,) = parse_times([text.strip()])
    except TimeError as error:
        raise InputError(flag, f"{text[:80]!r} {error}") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        earlier, later = moment.timestamp(), moment.replace(fold=1).timestamp()
        if earlier < later:
            raise InputError(flag, f"{text!r} comes twice in {zone}; add its offset, as in {moment.isoformat()}")
    return max(0, round(1000 * moment.timestamp()))


def _addresses(wanted: list[str], names: dict[int, str], present: Iterable[str]) -> set[int]:
    known = [*present, *names.values()]
    for name in wanted:
        if name not in known:
            raise InputError("--node", f"no node is or was last called {name!r}; {suggest(name, known)}")
    return {address for address, name in names.items() if name in wanted}
