"""The readers of users' files. Each must refuse in one line, or give values that can be used."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import numpy as np

from fuzzing import Target
from torpor.errors import InputError
from torpor.files.ies import read_ies
from torpor.files.links import read_links
from torpor.files.tables import Column, read_table
from torpor.files.weather import read_weather
from torpor.resources import data_folder
from torpor.site.load import load_site

_WORD = re.compile(rb'"[^"\n]*"|[\w.:+-]+')
_ODD_WORDS = [
    *b"0 -0 -1 1 2 0.5 1,5 1.000,5 1e308 -1e308 1e999 1e-320 nan inf 5% 24 60 90 180 360 99.9 1900 2147483648".split(),
    *b"0001-01-01T00:00+14:00 9999-12-31T23:59:59-12:00 9999-12-31T24:00 2024-02-29 31/12/99 12:00:00".split(),
    *b'"" " " "." "a.b" "mqtt:" "0s" "1e9" true [] [[]] [1] [""] [{}] {} {a=1} {a={}}'.split(),
    *(word.encode() for word in ("²", "٣", "İ", "−1", '"\\u0000"', "9" * 400, '"' + "x" * 300 + '"', "")),
]
_COLUMNS = (
    Column("name", "text", unique=True),
    Column("x", low=-1e6),
    Column("count", "integer", required=False, blank=True),
    Column("time", "time", required=False),
)
_DEVICES = b"""
[site]
timezone = "UTC"
retention = "30d"
[mqtt]
url = "broker:1883"
[wifi]
ssid = "home"
[nodes.a]
link = "mqtt"
gateway = true
uart = { tx = 0, rx = 1 }
devices.r = { driver = "relay", pin = 3, min_on = "5m" }
devices.t = { driver = "thermostat", sensors = ["b.c"], cooler = "r", min = 20, schedule = "mon 08:00-18:00 3" }
[nodes.b]
temperature_offset = 1
devices.c = { driver = "sht4x", report = ["temperature"] }
devices.v = { driver = "battery", pin = 3 }
[rooms.x]
sensors = ["b.c"]
outdoor = 30
[demand]
signal = "mqtt:grid"
average_kw = 0.5
reserve_kw = 0.2
"""


def swap_a_word(data: bytes, seed: int) -> bytes:
    """Changing bytes alone rarely makes an extreme value in a file that is otherwise sound."""
    draw, words = Random(seed), list(_WORD.finditer(data))
    if not words:
        return data
    word = draw.choice(words)
    return data[: word.start()] + draw.choice([*_ODD_WORDS, draw.choice(words)[0]]) + data[word.end() :]


def _reader(path: Path, read: Callable[[Path], Iterable[float]], *seeds: bytes) -> Target:
    """`read` gives the numbers that it found."""

    def feed(data: bytes) -> None:
        path.write_bytes(data)
        with suppress(InputError), np.errstate(over="raise", invalid="raise", divide="raise"):
            assert all(map(math.isfinite, read(path)))

    return Target(feed, list(seeds), swap_a_word)


def table(scratch: Path) -> Target:
    def read(path: Path) -> list[float]:
        found = read_table(path, _COLUMNS, headerless=True)
        assert len(found["name"]) == len(found["x"]) == len(found) > 0
        return [*found["x"], *(count or 0 for count in found["count"])]

    return _reader(
        scratch / "table.csv",
        read,
        b'name,x,count,time\na,1.5,3,2025-01-31 14:30\n"b, c",-2e3,,2025-02-01 00:00:05\n',
        b"Title\r\n\r\nName;X (m);Time\r\na;1.234,5;31.01.2025 2:30 pm\r\nb;0,25;1 Feb 2025 00:10\r\n",
        b"# note\na 1 2 1738333800\nb 3 4 1738333860\n",
        "sep=|\nname|x|time\né|1|2025-01-31T14:30+01:00\n".encode("utf-16"),
    )


def links(scratch: Path) -> Target:
    def read(path: Path) -> list[float]:
        found = read_links(path)
        assert all(0 <= delivery <= 1 for delivery in found.delivery.values())
        return [*found.rssi.values(), *(sample[0] for samples in found.timeline.values() for sample in samples)]

    return _reader(
        scratch / "links.csv",
        read,
        b"from,to,delivery,rssi\na1,b2,0.9,-70\nb2,a1,0.8,\nb2,3,1,-50\n",
        b"1 2 0.5\n2 1 0.25\n",
        b'{"location": "x"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n2018-01-11 16:32:22,0,1,11,-70,0.9,100\n'
        b"2018-01-11 16:32:25,1,0,12,-72,1,100\n2018-01-11 17:32:22,0,1,11,-71,0.5,100\n",
    )


def weather(scratch: Path) -> Target:
    def read(path: Path) -> list[float]:
        found = read_weather(path, ZoneInfo("Europe/Berlin"))
        return [found.at(datetime(2024, month, 29, 12)) for month in (1, 2, 12)]

    days = ((2, 28, 23), (2, 28, 24), (3, 1, 1), (3, 1, 2))
    rows = "".join(f"1999,{month},{day},{hour},60,?9,{hour / 2},1,80,9900\n" for month, day, hour in days)
    return _reader(
        scratch / "weather.epw",
        read,
        f"LOCATION,Town,,X,,1,50,8,1,100\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n{rows}".encode(),
        b"time,temperature (F)\n2025-01-01T00:00Z,40\n2025-01-01T01:00Z,\n2025-01-01T02:00Z,44\n",
        b"time,temp\n2025-01-01 00:00,4\n2025-01-01 01:00,5\n",
    )


def luminaire(scratch: Path) -> Target:
    def read(path: Path) -> list[float]:
        found = read_ies(path)
        assert found.candela.shape == (len(found.horizontal), len(found.vertical))
        return [found.watts, *found.candela.flat]

    return _reader(
        scratch / "lamp.ies",
        read,
        b"IESNA:LM-63-2002\n[LUMINAIRE] Lamp\nTILT=NONE\n1 1000 1 3 1 1 2 0 0 0\n1 1 10\n0 45 90\n0\n300 200 0\n",
        b"TILT=INCLUDE\n1 2 0 90 1 1\n1 -1 2 2 3 1 1 0 0 0 1 1 10\n0,90\n0 90 180\n3 2\n4 1\n5 0\n",
    )


def site(scratch: Path) -> Target:
    def read(path: Path) -> list[float]:
        if re.search(rb"/|\\[uU]0*2[fF]", path.read_bytes()):
            return []  # it could name a file outside the scratch folder
        return [node.max_staleness for node in load_site(path).nodes.values()]

    examples = [path.read_bytes() for path in sorted(data_folder("examples").glob("*/site.toml"))]
    bare = [re.sub(rb"#.*|timezone.*", b"", example).replace(b"/", b"-") for example in examples]
    return _reader(scratch / "site.toml", read, _DEVICES, *bare)
