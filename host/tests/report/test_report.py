"""The HTML report."""

import re
import tracemalloc
from contextlib import closing
from html.parser import HTMLParser

import pytest

from chromium import find_chromium, open_page
from torpor.emulate.runner import Runner
from torpor.plan.live.energy import days_at
from torpor.report.history import Window, means, on_shares
from torpor.report.tree import branches
from torpor.store.database import Store
from torpor.store.folder import StateFolder

HOSTILE = '</svg><script>alert("&")</script>'
SITE = f"""
[site]
name = "<img src=x>"
[defaults]
battery_mah = 4000
[nodes.hall]
position = [0, 0]
gateway = true
devices.fan = {{ driver = "relay", pin = 4 }}
devices.cooling = {{ driver = "thermostat", sensors = "会议室.climate", cooler = "fan", min = 23, max = 25 }}
[nodes."会议室"]
position = [9, 5]
devices.climate = {{ driver = "sht4x" }}
[nodes.'{HOSTILE}']
position = [20, 0]
battery_days = 5000
devices.climate = {{ driver = "sht4x" }}
"""
NODE = {"address": 1, "online": True}
HOUR = 3600_000


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"

    def having(self, name):
        return [attributes for _, attributes in self.tags if name in attributes.get("class", "").split()]


@pytest.fixture
def report(emulate, torpor, tmp_path):
    def write(text=SITE, seconds=2 * 3600):
        emulation = emulate(text)
        Runner(emulation, None).run(seconds)
        outcome = torpor("report", emulation.site.folder, "--out", tmp_path / "report.html")
        assert outcome.status == 0, outcome.err
        return tmp_path / "report.html", emulation

    return write


@pytest.fixture
def store(tmp_path):
    with closing(Store(StateFolder(tmp_path / "state"), create=True, durable=False)) as store:
        store.rows("INSERT INTO quantities VALUES (1, 1, 'x', 0, 10, '')")
        yield store


def fill(store, readings):
    with store.transaction() as sql:
        sql.executemany("INSERT INTO readings VALUES (1, ?, 0, ?)", readings)


def test_it_has_every_part_with_the_figures_of_the_status_and_names_stay_text(report):
    path, emulation = report()
    page, status = Parsed(path), emulation.folder.read_status()
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == ["floor", "temperatures", "battery", "charge", "freshness", "delivery", "parts", "wiring"]
    assert (len(page.having("node")), len(page.having("link")), len(page.having("dot"))) == (3, 2, 2)
    assert [each for each in page.having("span") if "width" in each]
    assert "1 warning" in page.text and "1 of 2 fall short" in page.text and "Emulated" in page.text
    for node in status["nodes"][1:]:
        current = sum(node["currents_mA"].values())
        assert f"{1000 * current:.0f} µA" in page.text and f"\n{days_at(0.85 * 4000, current):.0f}" in page.text
    assert HOSTILE in page.text and "会议室" in page.text and "<img src=x>" in page.text
    assert not {tag for tag, _ in page.tags} & {"script", "img"}
    addresses = [value for _, each in page.tags for key, value in each.items() if key in ("src", "href")]
    assert addresses == ["data:,"] and not re.search(r"url\(|@import", page.text)


@pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
def test_it_opens_in_chromium_without_errors(report):
    opened = open_page(report(seconds=1800)[0], "--enable-logging=stderr", "--dump-dom")
    assert "Battery forecast" in opened.stdout
    assert [line for line in opened.stderr.splitlines() if ":CONSOLE" in line] == []


@pytest.mark.parametrize(
    "text",
    [
        '[nodes.only]\nlink = "serial"\npower = "mains"',
        "[nodes.a]\ngateway = true\nposition = [1, 1]\n[nodes.b]\nposition = [1, 1]",
        "[nodes.a]\ngateway = true\nposition = [0, 0]\n[nodes.lost]\nposition = [9e6, 0]",
        '[nodes.a]\ngateway = true\ndevices.fan = { driver = "relay", pin = 4 }',
    ],
)
@pytest.mark.parametrize("seconds", [0.001, 200])
def test_odd_sites_get_a_report(report, text, seconds):
    path, emulation = report(text, seconds)
    assert len(Parsed(path).having("node")) == len(emulation.site.nodes)
    assert not re.search(r"\b(nan|inf|None)\b", path.read_text(encoding="utf-8"))


def test_many_nodes_are_folded_away_but_all_there(report):
    rooms = (f'[nodes.n{n}]\nposition = [{n}, 3]\ndevices.t = {{ driver = "sht4x" }}\n' for n in range(17))
    page = Parsed(report("[nodes.a]\ngateway = true\nposition = [0, 0]\n" + "".join(rooms), 400)[0])
    assert "All 17 sensors" in page.text and page.text.count("The other") == 4
    assert sum(tag == "figure" for tag, _ in page.tags) == 18


FLOORS = """
floors = 2
[[rooms]]
name = "<hall>"
x = [0, 6]
y = [0, 4]
[[rooms]]
name = "attic"
x = [6, 12]
y = [0, 4]
floor = 1
"""


def names_by_picture(path):
    pictures = re.findall(r'<div class="floor">(.*?)</div>', path.read_text(encoding="utf-8"))
    return [
        [set(re.findall(rf'<text class="{kind}"[^>]*>([^<]*)', picture)) for kind in ("middle name", "area")]
        for picture in pictures
    ]


@pytest.mark.parametrize("has_plan", [True, False])
def test_each_floor_is_drawn_with_its_own_rooms_and_nodes(report, tmp_path, has_plan):
    (tmp_path / "floors.toml").write_text(FLOORS)
    plan = f"[emulation]\nfloor_plan = '{tmp_path / 'floors.toml'}'\n" * has_plan
    nodes = "[nodes.gateway]\ngateway = true\nposition = [2, 2, 1]\n[nodes.above]\nposition = [2, 2, 4]\n"
    path, _ = report(plan + nodes, 200)
    upper, lower = ({"&lt;hall&gt;", "attic"}, {"&lt;hall&gt;"}) if has_plan else (set(), set())
    assert names_by_picture(path) == [[{"above"}, upper], [{"gateway"}, lower]]
    assert len([each for each in Parsed(path).having("elsewhere") if "cx" in each]) == 1


@pytest.mark.parametrize("placed", [True, False])
def test_every_node_of_a_crowded_floor_is_named(report, placed):
    nodes = {f"room-{n}": f"position = [{n % 15}, {n // 15}]" * placed for n in range(150)}
    tables = "".join(f"[nodes.{name}]\n{position}\n" for name, position in nodes.items())
    path, _ = report("[nodes.gateway]\ngateway = true\nposition = [7, 5]\n" + tables, 0.001)
    assert names_by_picture(path)[0][0] == {"gateway", *nodes}


def test_parts_are_counted_and_wired_by_their_printed_pins(report):
    leak = 'devices.leak = { driver = "input", pin = "D1", device_class = "moisture" }\n'
    nodes = f'[nodes.a]\n{leak}[nodes.b]\n{leak}[nodes.c]\ndevices.air = {{ driver = "sht4x" }}'
    text = Parsed(report(f'[defaults]\nboard = "xiao_c3"\n[nodes.gw]\ngateway = true\n{nodes}', 1)[0]).text
    assert "ESP32-C3\n4\n" in text and "moisture contact\n2\n" in text and "2,500 mAh\n3\n" in text
    assert re.search(r"\na, b\n(.*\n){3}leak: moisture contact\nsignal → D1 \(GPIO3\)\nGND\n", text)
    assert "SDA → D4 (GPIO6), SCL → D5 (GPIO7)" in text


def test_bad_arguments_are_refused(report, torpor, tmp_path):
    site = report(seconds=1)[1].site
    assert "there is no folder" in torpor("report", site.folder, "--out", tmp_path / "no" / "r.html").refusal
    assert "site's own files" in torpor("report", site.folder, "--out", site.path).refusal
    assert "directory" in torpor("report", site.folder, "--out", tmp_path).refusal
    assert "--last" in torpor("report", site.folder, "--last", "0").refusal


def test_means_take_in_rolled_up_hours_and_leave_a_silence_open(store):
    store.rows("INSERT INTO hourly VALUES (1, 0, 3, 600, 0, 0)")
    fill(store, [(1, 400), (HOUR, 100), (2 * HOUR, 100), (4 * HOUR, 300), (5 * HOUR, 300), (9 * HOUR, 50)])
    assert means(store, NODE, "x", Window(0, 10 * HOUR), 10) == [25, 10, 10, 20, 30, 30, None, None, None, 5]


def test_a_relay_is_on_from_before_the_window_and_until_its_node_falls_silent(store):
    fill(store, [(0, 1), (1500, 0), (3250, 1)])
    window = Window(1000, 6000)
    assert on_shares(store, NODE, "x", window, 5) == [0.5, 0, 0.75, 1, 1]
    assert on_shares(store, NODE | {"online": False, "last_seen": 4.5}, "x", window, 5) == [0.5, 0, 0.75, 0.5, 0]


def test_memory_does_not_grow_with_the_readings(store):
    fill(store, ((time, time % 2) for time in range(60_000)))
    tracemalloc.start()
    shares, values = (read(store, NODE, "x", Window(0, 60_000), 10) for read in (on_shares, means))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shares == pytest.approx([0.5] * 10) and values == pytest.approx([0.05] * 10)
    assert peak < 1_000_000


def test_the_tree_takes_loops_and_long_chains():
    parents = {"a": "b", "b": "a", "0": None} | {str(n + 1): str(n) for n in range(1500)}
    found = branches([{"name": name, "parent": parent, "last_seen": 1} for name, parent in parents.items()])
    assert sorted(branch.node["name"] for branch in found) == sorted(parents)
    assert (found[0].below, found[1500].depth) == (1500, 1500)
