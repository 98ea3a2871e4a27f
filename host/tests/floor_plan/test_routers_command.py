"""`torpor plan routers`, and the same advice in the status."""

import pytest

from torpor.control.status import describe
from torpor.emulate.runner import Runner
from torpor.site.load import load_site

TOP = '[defaults]\nboard = "xiao_c3"\ntemperature_tolerance = 0.2\n[emulation]\nrange = 10\n'
SENSOR = 'devices.air = { driver = "sht4x", report = ["temperature"] }'
LEAK = 'devices.leak = { driver = "input", pin = "D1", device_class = "moisture" }'
LARGE = "battery_mah = 20000"


def line_of(*nodes, top=TOP):
    """A gateway at 0, and each node as its name, its x and further lines."""
    tables = ("\n".join([f"[nodes.{name}]", f"position = [{x}, 0]", SENSOR, *lines]) for name, x, *lines in nodes)
    return "\n".join([top, "[nodes.gw]  # in the hall\ngateway = true\nposition = [0, 0]", *tables, ""])


@pytest.fixture
def plan(torpor, write_site):
    return lambda text, *flags: torpor("plan", "routers", write_site(text), "--json", *flags).json


def names(result):
    return [router["name"] for router in result["routers"]]


def test_what_it_writes_needs_no_further_router_and_runs_without_a_problem(torpor, write_site):
    site = write_site(text := line_of(("near", 8), ("middle", 16), ("far", 32)))
    shown = torpor("plan", "routers", site).out
    assert "Put 3 nodes on mains, by modelled links (the fewest)" in shown and "a new node" in shown
    assert (site / "site.toml").read_text() == text
    result = torpor("plan", "routers", site, "--write", "--json").json
    assert [(each["name"], each["new"]) for each in result["routers"]] == [
        ("near", False),
        ("middle", False),
        ("router-1", True),
    ]
    nodes = load_site(site).nodes
    assert list(nodes["router-1"].position) == result["routers"][2]["position"]
    assert [name for name, node in nodes.items() if not node.mains] == ["far"]
    assert "# in the hall" in (site / "site.toml").read_text()
    assert "No further node needs mains" in torpor("plan", "routers", site, "--write").out
    summary = torpor("run", site, "--emulate", "--for", "18h", "--json").json
    assert summary["problems"] == []
    planned, ran = ({node["name"]: node for node in each["nodes"]}["far"] for each in (result, summary))
    assert planned["battery_days"] == pytest.approx(ran["battery_days"], rel=0.1)
    assert planned["battery_days_range"][0] < planned["battery_days"] < planned["battery_days_range"][1]


@pytest.mark.parametrize(
    ("near", "far", "routers"),
    [
        (LARGE, "", []),
        (LARGE, LEAK, ["near"]),
        (LARGE, 'devices.button = { driver = "input", pin = "D1", toggles = "gw.lamp" }', ["near"]),
        (LARGE, 'devices.motion = { driver = "input", pin = "D1", device_class = "motion" }', []),
        ("", "", ["near"]),
    ],
)
def test_no_alarm_or_wall_switch_waits_for_a_battery(plan, near, far, routers):
    text = line_of(("near", 8, near), ("far", 16, LARGE, far))
    lamp = 'gateway = true\ndevices.lamp = { driver = "relay", pin = "D2" }'
    assert names(plan(text.replace("gateway = true", lamp))) == routers


def test_a_margin_and_a_cap_on_power_shorten_the_links(plan):
    assert names(plan(line_of(("a", 8)))) == []
    assert names(plan(line_of(("a", 8)), "--margin", 8)) == ["router-1"]
    assert names(plan(line_of(("a", 8, "max_power_dbm = 13")))) == ["router-1"]


def test_a_sensor_that_feeds_a_distant_thermostat_is_charged_for_that(plan):
    thermostat = 'devices.t = { driver = "thermostat", sensors = ["a.air"], heater = "valve" }'
    gateway = f'gateway = true\ndevices.valve = {{ driver = "relay", pin = "D2" }}\n{thermostat}'
    result = plan(line_of(("a", 5), ("b", 5)).replace("gateway = true", gateway))
    days = {node["name"]: node["battery_days"] for node in result["nodes"]}
    assert 0.6 < days["a"] / days["b"] < 0.8


def test_a_node_beyond_all_hops_is_named(torpor, write_site):
    shown = torpor("plan", "routers", write_site(line_of(("a", 5), ("moon", 5000)))).out
    assert "No choice of routers reaches moon" in shown and "No further node needs mains for the others" in shown


def test_a_battery_that_is_too_small_is_told_from_a_router(torpor, write_site):
    shown = torpor("plan", "routers", write_site(line_of(("a", 5, "battery_mah = 100")))).out
    assert "its own battery would not last" in shown and "battery_mah" in shown


@pytest.mark.parametrize(
    "text",
    [
        '[nodes.only]\nlink = "serial"',
        "[nodes.only]\ngateway = true",
        TOP + "[nodes.gw]\ngateway = true\n[nodes.a]\n[nodes.b]",
        TOP + '[nodes.gw]\ngateway = true\n[nodes.cable]\nboard = "pico"\n[nodes.a]\nposition = [1, 1]',
    ],
)
def test_odd_sites_need_no_router(plan, text):
    result = plan(text)
    assert (result["routers"], result["unreached"], result["optimal"]) == ([], [], True)


def test_a_new_router_takes_a_free_name_and_the_gateways_board(torpor, write_site):
    text = line_of(("router-1", 1), ("far", 17), top="[emulation]\nrange = 10")
    site = write_site(text.replace("gateway = true", 'gateway = true\nboard = "xiao_c6"'))
    assert "router-2" in names(torpor("plan", "routers", site, "--write", "--json").json)
    assert load_site(site).nodes["router-2"].board.name == "xiao_c6"


def test_a_file_of_links_outranks_the_positions(torpor, write_site):
    site = write_site(line_of(("a", 1), ("b", 2), top=TOP + 'links = "links.csv"'))
    (site / "links.csv").write_text("from,to,delivery\ngw,b,0.95\nb,gw,0.95\na,b,0.9\nb,a,0.9\ngw,a,0.9\n")
    result = torpor("plan", "routers", site, "--json").json
    assert (names(result), result["links"]) == (["b"], "measured")


def test_a_run_is_advised_by_the_links_that_it_has_measured(torpor, emulate):
    run = emulate(line_of(("near", 8, LARGE), ("far", 16, LARGE, LEAK)))
    folder = run.site.folder
    assert "has not run emulated" in torpor("plan", "routers", folder, "--emulate").refusal
    Runner(run, None).run(3600)
    status = describe(run.controller, run.now)
    assert [router["name"] for router in status["routers"]] == ["near"]
    (advice,) = status["advice"]
    assert advice.startswith("Put near on mains: ") and "far would no longer wait for a sleeping router" in advice
    # Positions that are wrong do not matter once the links are measured.
    run.site.path.write_text(line_of(("near", 1, LARGE), ("far", 2, LARGE, LEAK)))
    measured = torpor("plan", "routers", folder, "--emulate", "--json").json
    assert (names(measured), measured["links"]) == (["near"], "measured")
    assert names(torpor("plan", "routers", folder, "--json").json) == []
