"""Two zones, a boiler and a window, each out of direct range of the node that it talks to."""

import struct
from pathlib import Path

import pytest

from torpor.control.status import describe
from torpor.emulate.parts.input import operate
from torpor.emulate.summary import summarise
from torpor.errors import InputError
from torpor.site.load import load_site
from torpor_node.apps.signals import MESSAGE, TOPIC, Signals
from torpor_node.task import NEVER

ZONE = """
[nodes.{name}]
position = [{x}, 0]
power = "mains"
devices.air = {{ driver = "sht4x" }}
devices.valve = {{ driver = "relay", pin = 4 }}
devices.zone = {{ driver = "thermostat", sensors = ["air"], heater = "valve", plant = "cellar.boiler", {more} }}
"""
SITE = (
    """
[nodes.cellar]
position = [0, 0]
gateway = true
devices.boiler = { driver = "relay", pin = 4, min_on = "20m" }
[nodes.sash]
position = [-30, 0]
board = "xiao_c3"
battery_days = 100
devices.contact = { driver = "input", pin = 3, device_class = "window" }
"""
    + ZONE.format(name="hall", x=30, more='min_on = "1m", min_off = "1m"')
    + ZONE.format(name="attic", x=60, more='min_on = "1m", min_off = "1m", windows = ["sash.contact"]')
)


class House:
    def __init__(self, emulation):
        self.emulation, self.world, self.run = emulation, emulation.world, emulation.run
        self.on, self.switched_at = {}, {}
        self.world.watchers.append(self._note)
        self.read(hall=22, attic=22)
        self.run(900)

    def _note(self, time, unit, event, details):
        if event == "relay":
            self.on[unit.config.name], self.switched_at[unit.config.name] = details["on"], time / 1000

    def read(self, **rooms):
        for name, degrees in rooms.items():
            self.world.sources[name, "air", "temperature"] = lambda time, degrees=degrees: degrees

    def running(self):
        return {name for name, on in self.on.items() if on}

    def reason(self, node, relay):
        state = self.emulation.controller.services.by_name[node]
        return state.config.quantities[f"{relay}.reason"].field.labels[round(state.latest[f"{relay}.reason"][1])]

    def window(self, is_open):
        operate(self.world.unit("sash"), "contact", is_open)


@pytest.fixture
def house(emulate):
    return House(emulate(SITE, loss=0.1))


def test_the_boiler_waits_for_a_valve_and_runs_while_any_zone_calls(house):
    house.emulation.stop_host()
    house.read(attic=16)
    house.run(1500)
    assert house.switched_at["cellar"] - house.switched_at["attic"] == pytest.approx(180, abs=3)
    house.read(hall=16)
    house.run(900)
    house.read(attic=23)
    house.run(900)
    assert house.running() == {"hall", "cellar"}
    house.read(hall=23)
    house.run(900)
    assert house.running() == set()
    assert house.switched_at["cellar"] - house.switched_at["hall"] == pytest.approx(0, abs=3)


def test_a_dead_zone_stops_the_boiler_whatever_its_minimum_time(house):
    house.read(attic=16)
    house.run(500)
    assert house.running() == {"attic", "cellar"}
    house.world.unit("attic").power_off()
    house.run(181)
    assert "cellar" not in house.running()
    house.run(60)
    assert house.reason("cellar", "boiler") == "call_lapsed"


def test_a_minimum_time_outlasts_the_last_valve_by_no_more_than_a_call(house):
    house.read(attic=16)
    house.run(500)
    house.read(attic=23)
    house.run(400)
    assert 100 < house.switched_at["cellar"] - house.switched_at["attic"] <= 180


def test_the_boiler_takes_up_a_call_after_its_own_restart(house):
    house.read(attic=16)
    house.run(900)
    house.world.unit("cellar").reboot()
    house.run(240)
    assert house.running() == {"attic", "cellar"}


def test_an_open_window_pauses_its_zone_for_as_long_as_it_is_open(house):
    house.read(attic=16)
    house.run(900)
    house.window(True)
    house.run(20)
    assert "attic" in house.running()
    house.run(3 * 3600)
    assert house.running() == set()
    assert house.switched_at["attic"] == pytest.approx(1830, abs=3)
    assert house.reason("attic", "valve") == "window_open"
    status = describe(house.emulation.controller, house.emulation.now)
    assert (status["thermostats"][1]["reason"], status["problems"]) == ("a window is open", [])
    house.emulation.stop_host()
    house.window(False)
    house.run(5)
    assert "attic" in house.running()


def test_neither_frost_nor_a_dead_window_sensor_is_left_unheated(house):
    house.window(True)
    house.read(attic=5)
    house.run(1200)
    assert "attic" in house.running()
    house.read(attic=10)
    house.run(1200)
    assert "attic" not in house.running()
    house.world.unit("sash").power_off()
    house.run(2101)
    assert "attic" in house.running()


def test_a_window_and_a_plant_on_the_thermostats_own_node(plant):
    more = 'devices.pump = { driver = "relay", pin = 5 }\ndevices.sash = { driver = "input", pin = 3 }\n'
    site = plant('sensors = "air", heater = "unit", plant = "pump", windows = ["sash"], valve_time = "1m"', more)
    site.read(16)
    site.run(1200)
    operate(site.world.unit("plant"), "sash", True)
    site.run(100)
    assert [edge[1:] for edge in site.edges] == [(True, "unit"), (True, "pump"), (False, "unit"), (False, "pump")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("sash.contact", "hall.air", "windows.*'hall.air' is a sht4x, not an input"),
        ("sash.contact", "sash.kontakt", "windows.*no device 'kontakt'"),
        ("cellar.boiler", "sash.contact", "plant.*not a relay"),
        ("cellar.boiler", "hall.valve", "plant.*driven by the thermostat 'zone'"),
    ],
)
def test_a_wrong_window_or_plant_is_refused(write_site, old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_site(write_site(SITE.replace(old, new)))


def test_the_example_house_runs_with_no_problem(emulate):
    folder = Path(__file__).parents[5] / "examples" / "house"
    emulation = emulate((folder / "site.toml").read_text().replace("remote.json", f"{folder}/remote.json"))
    emulation.run(3 * 3600)
    assert summarise(emulation)["problems"] == []
    assert all(room["starts"] for room in summarise(emulation)["rooms"])


@pytest.mark.parametrize(
    ("sent_s", "heard_s", "lasts_s"), [(900, 900, 180), (900, 1000, 80), (900, 1470, 0), (900, 898, 180), (0, 900, 180)]
)
def test_a_call_that_waited_on_its_way_lapses_as_if_it_had_not(sent_s, heard_s, lasts_s):
    calls, now = Signals([[5, 7]]), 2_000_000
    assert calls.hear(now, 1000 * heard_s, 5, TOPIC, struct.pack(MESSAGE, 7, 180, sent_s))
    assert calls.next_lapse(now) == (now + 1000 * lasts_s if lasts_s else NEVER)
