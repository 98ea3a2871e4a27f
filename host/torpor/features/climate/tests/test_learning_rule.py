"""`rule = "learning"`, wherever the timer runs."""

import pytest

from torpor.emulate.summary import summarise
from torpor.resources import data_folder

ETA = 0.9
ROOM = "[rooms]\nstart = 24\n"
SLEEPER = f"""
[emulation]
start = 2025-07-07T08:00:00
[nodes.hub]
position = [0, 0]
gateway = true
[nodes.study]
position = [10, 0]
board = "xiao_c3"
temperature_tolerance = 0.5
devices.air = {{ driver = "sht4x" }}
devices.ac = {{ driver = "infrared", pin = 4, codes = '{data_folder("examples")}/house/remote.json' }}
devices.room = {{ driver = "thermostat", sensors = "air", cooler = "ac", rule = "learning", eta = {ETA} }}
{ROOM}"""


def felt_per_start(emulation, settle_s=2 * 3600, seconds=3 * 3600):
    """Degree-minutes, once it has had time to learn."""
    emulation.run(settle_s)
    before = summarise(emulation)["rooms"][0]
    emulation.run(seconds)
    after = summarise(emulation)["rooms"][0]
    return 60 * (after["degree_hours"] - before["degree_hours"]) / (after["starts"] - before["starts"])


@pytest.mark.parametrize("sensor", ["air", "desk.air"])
def test_it_lets_the_room_stray_but_far_less_than_the_papers_timer(plant, sensor):
    site = plant(f'sensors = "{sensor}", cooler = "unit", eta = {ETA}', ROOM)
    assert felt_per_start(site.emulation, 0) > 9
    site.set(rule="learning")
    assert 0.3 < felt_per_start(site.emulation) < 2


def test_a_thermostat_on_a_battery_learns_through_deep_sleep(emulate):
    emulation = emulate(SLEEPER)
    assert 0.3 < felt_per_start(emulation) < 2
    assert emulation.world.unit("study").ledger.deep_sleeps > 200


def test_a_thermostat_on_the_host_learns(plant):
    room = '[rooms.office]\nsensors = "plant.air"\ncooler = "plant.unit"\nstart = 24\nmax = 25\n'
    site = plant(f'sensors = "air", cooler = "mqtt:ac", rule = "learning", eta = {ETA}', room)
    pins = site.world.unit("plant").pins
    site.emulation.controller.publish = lambda topic, payload: pins.drive(4, payload == b"ON")
    assert 0.3 < felt_per_start(site.emulation) < 2


@pytest.mark.parametrize("rule", ["paper", "learning"])
def test_a_distant_sensor_sleeps_through_the_samples_that_decide_nothing(plant, rule):
    twin = '[nodes.twin]\nposition = [0, 10]\nbattery_mah = 3500\ndevices.air = { driver = "sht4x" }\n'
    keys = f'sensors = "desk.air", cooler = "unit", rule = "{rule}", min = 23, max = 25'
    site = plant(keys, "[defaults]\ntemperature_tolerance = 0.5\n" + twin)
    site.read(lambda seconds: 24 if seconds < 7200 else 28, "desk")
    site.read(24, "twin")
    site.run(3600)
    desk, twin = (site.world.unit(name).ledger for name in ("desk", "twin"))
    desk_mc, twin_mc = desk.total_mc, twin.total_mc
    site.run(3500)
    assert (desk.total_mc - desk_mc) / (twin.total_mc - twin_mc) < 1.3  # 2.3 with a full wake each
    site.run(300)
    assert [on for _, on, _ in site.edges] == [True]
    assert site.edges[0][0] == pytest.approx(7200, abs=200)
