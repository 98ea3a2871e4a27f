"""The controller learns a room from its store, and the node carries out the day's plan."""

import tomllib
from datetime import datetime, timedelta
from random import Random

import pytest

from torpor.emulate.runner import Runner
from torpor.resources import data_folder

HOUR, DAY = 3600, 86400
START = "2025-07-07T00:00:00"
SLOW_ROOM = "[rooms]\ndecay = 0.002\ncooling = 0.05\nheating = 0.05\n"
EARLY = 'heater = "unit", early_start = true, schedule = "08:00-17:00 3"'
SLEEPER = f"""
[emulation]
start = {START}
[nodes.hub]
position = [0, 0]
gateway = true
[nodes.study]
position = [10, 0]
board = "xiao_c3"
sample_period = 300
max_staleness = 1800
devices.air = {{ driver = "sht4x" }}
devices.ac = {{ driver = "infrared", pin = 4, codes = '{data_folder("examples")}/house/remote.json' }}
[nodes.study.devices.room]
driver = "thermostat"
sensors = "air"
cooler = "ac"
rule = "learning"
early_start = true
schedule = "08:00-17:00 off"
"""


def at(emulation, day, hour):
    """Runs until then, and gives the room."""
    emulation.run(day * DAY + hour * HOUR - emulation.now / 1000)
    (air,) = emulation.world.scenery["climate"].airs.values()
    air.at(emulation.now)
    return air


def saved(emulation):
    """The site's folder, with its status written."""
    Runner(emulation, None).run(1)
    return emulation.site.folder


@pytest.mark.parametrize("sensor", ["air", "desk.air"])
def test_once_it_knows_the_room_it_is_ready_when_a_setback_ends(plant, sensor):
    site = plant(f'sensors = "{sensor}", {EARLY}', SLOW_ROOM, START, period=300)
    assert at(site.emulation, 0, 17).temperature < 19.5
    assert site.shown["plan"].startswith("none yet")
    assert at(site.emulation, 1, 13).temperature < 19.1
    assert 20 < at(site.emulation, 1, 17).temperature < 22.3
    assert site.shown["plan"] == "in force"


def test_shifts_outlast_the_host_for_some_hours_but_no_command(plant):
    site = plant(f'sensors = "air", {EARLY}', SLOW_ROOM, START)
    assert at(site.emulation, 1, 16).running
    assert (site.shown["min"], site.shown["max"], site.shown["shifted"]) == (17, 19, [20.25, 22])
    site.set(preset="holiday")
    assert not at(site.emulation, 1, 16.1).running
    site.set(preset="home")
    at(site.emulation, 1, 16.15)
    site.emulation.stop_host()
    assert at(site.emulation, 1, 17).temperature > 20
    assert at(site.emulation, 2, 17).temperature < 19.5


def test_a_thermostat_on_a_battery_starts_early_out_of_off(emulate):
    emulation = emulate(SLEEPER + SLOW_ROOM)
    assert at(emulation, 0, 17).temperature > 27
    assert not at(emulation, 1, 14).running
    assert 22.7 < at(emulation, 1, 17).temperature < 25


def test_it_stores_cold_for_the_dear_hours_and_the_report_and_tune_show_it(plant, tmp_path, torpor):
    first = datetime.fromisoformat(START)
    rows = [f"{first + timedelta(hours=hour)},{2 if 16 <= hour % 24 < 21 else 1}" for hour in range(96)]
    (tmp_path / "tariff.csv").write_text("\n".join(["start,price", *rows]))
    more = 'devices.yard = { driver = "sht4x", address = 0x45 }\n' + SLOW_ROOM + '[demand]\ntariff = "../tariff.csv"\n'
    site = plant('sensors = "air", cooler = "unit", rule = "learning", outdoor = "yard"', more, START)
    at(site.emulation, 0, 21)
    assert "its record holds 20.9 usable hours" in torpor("tune", saved(site.emulation)).refusal
    assert at(site.emulation, 2, 10).temperature > 24.5
    air = at(site.emulation, 2, 16)
    assert air.temperature < 23.4
    before = air.run_minutes
    assert at(site.emulation, 2, 21).run_minutes - before < 62  # to hold 25 °C takes 84
    assert 22.8 < air.coldest < air.warmest < 25.2

    folder = saved(site.emulation)
    (room,) = torpor("tune", folder, "--eta", 0.9, "--json").json["rooms"]
    assert (room["node"], room["device"], room["plan"], room["min"]) == ("plant", "room", "in force", 23)
    assert room["outdoor"]["mean"] == pytest.approx(32, abs=0.1)
    assert (room["room"]["decay"], room["room"]["power"]) == pytest.approx((0.002, -0.05), rel=0.15)
    advice = torpor("tune", folder, "--eta", 0.9, "--sensor", "plant.air").out.rpartition("\n\n")[2]
    assert tomllib.loads(advice) == {"rule": "learning", "eta": 0.9, "early_start": True}
    assert "no room is called 'attic'" in torpor("tune", folder, "--sensor", "attic").refusal

    assert torpor("report", folder, "--out", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 3 < int(page.partition("% less to pay")[0].split()[-1]) < 15
    assert all(words in page for words in ("comfort band", "cooling, ", "The price", "plan: in force"))


def test_a_room_that_cannot_be_forecast_gets_no_plan(plant):
    site, random = plant(f'sensors = "air", {EARLY}', start=START), Random(0)
    walk = [20.0]
    for _ in range(3000):
        walk.append(walk[-1] + random.gauss(0, 0.03))
    site.read(lambda seconds: walk[int(seconds // 60)])
    at(site.emulation, 1, 16.8)
    assert 'does not beat "no change"' in site.shown["plan"] and "shifted" not in site.shown


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('outdoor = "unit"', "outdoor: 'unit' reports no temperature"),
        ('early_start = "soon"', "must be true or false"),
        ('early_start = true, report = ["temperature"]', "must include action"),
    ],
)
def test_keys_that_a_plan_cannot_work_with_are_refused(torpor, site_text, tmp_path, keys, message):
    (tmp_path / "site.toml").write_text(site_text(f'sensors = "air", cooler = "unit", {keys}'))
    assert message in torpor("run", tmp_path, "--emulate", "--for", "1s").refusal
