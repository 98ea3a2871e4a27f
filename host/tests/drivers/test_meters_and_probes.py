from random import Random

import pytest

from torpor.control.status import describe
from torpor.emulate.events import parse_event
from torpor.errors import InputError
from torpor.site.load import load_site

SITE = """
[defaults]
board = "xiao_c3"
[nodes.hub]
position = [0, 0]
gateway = true
[nodes.hall]
position = [10, 0]
power = "{power}"
{devices}
"""
METER = 'devices.meter = { driver = "counter", pin = 3, per_unit = 1000, unit = "kwh" }'
TANK = 'devices.tank = { driver = "adc", pin = 3, unit = "%", points = [[2400, 100], [400, 0], [1400, 80]] }'
PROBE = 'devices.{} = {{ driver = "ds18b20", pin = 4, address = "{}" }}\n'
FLOW, BACK = "282add1e0300001c", "28-0316a2795bff"


class Hall:
    def __init__(self, emulation):
        self.emulation, self.run = emulation, emulation.run
        self.unit = emulation.world.unit("hall")
        self.run(300)

    def inject(self, words):
        self.emulation.inject(parse_event(f"0s {words}", self.emulation.site))

    @property
    def status(self):
        return describe(self.emulation.controller, self.emulation.now)

    @property
    def shown(self):
        return {name: (each["value"], each["unit"]) for name, each in self.status["nodes"][1]["latest"].items()}

    @property
    def pulses(self):
        return self.unit.pins.meters[3].pulses


@pytest.fixture
def hall(emulate):
    return lambda devices, power="mains": Hall(emulate(SITE.format(devices=devices, power=power)))


@pytest.mark.parametrize(("power", "an_hour"), [("mains", 36_000), ("battery", 1500), ("battery", 10)])
def test_a_meter_shows_every_pulse_and_its_rate(hall, power, an_hour):
    hall = hall(METER, power)
    hall.inject(f"set hall.meter={an_hour}")
    hall.run(1800 if an_hour > 2000 else 7200)
    assert hall.shown["meter.rate"] == (pytest.approx(an_hour / 1000, rel=0.02), "kW")
    hall.inject("set hall.meter=0")
    hall.run(1800)
    assert hall.shown == {"meter": (hall.pulses / 1000, "kWh"), "meter.rate": (0, "kW")}


@pytest.mark.parametrize("power", ["mains", "battery"])
def test_a_total_never_goes_back_or_counts_twice_through_resets_and_power_cuts(hall, power):
    hall, random, totals = hall(METER, power), Random(1), [0]
    hall.inject("set hall.meter=900")
    for _ in range(40):
        hall.inject(random.choice(["reboot hall", "kill hall", "stop-host"]))
        hall.run(random.uniform(0, 5))
        hall.inject("revive hall")
        hall.inject("start-host")
        hall.run(random.uniform(20, 400))
        totals.append(round(1000 * hall.shown["meter"][0]))
        assert totals[-2] <= totals[-1] <= hall.pulses
    assert totals[-1] > 0.85 * hall.pulses


def test_a_total_can_be_set_to_the_dial_and_keeps_its_last_digit(hall):
    hall = hall(METER)
    hall.emulation.command("hall", {"meter": "123456.789"})
    hall.inject("set hall.meter=3600")
    hall.run(100.5)
    hall.inject("set hall.meter=0")
    hall.run(120)
    hall.inject("kill hall")
    hall.inject("revive hall")
    hall.run(300)
    assert hall.shown["meter"][0] == 123456.889


def test_a_contact_that_bounces_counts_once(hall):
    hall = hall(METER)
    for level, ms in [(0, 1), (1, 1), (0, 200), (1, 2), (0, 1), (1, 200)] * 3:
        hall.unit.pins.set_input(3, level)
        hall.run(ms / 1000)
    hall.run(180)
    assert hall.shown["meter"][0] == 0.003


@pytest.mark.parametrize("power", ["mains", "battery"])
def test_a_voltage_follows_its_points(hall, power):
    hall = hall(TANK, power)
    for millivolts, level in [(900, 40), (1900, 90), (100, 0), (2480, 100)]:
        hall.inject(f"set hall.tank={millivolts}")
        hall.run(300)
        assert hall.shown == {"tank": (level, "%")}


def test_probes_on_one_wire_are_listed_and_read_apart(hall):
    hall = hall(PROBE.format("flow", "0x1c0000031edd2a28") + PROBE.format("back", BACK))
    hall.inject("set hall.flow=55")
    hall.inject("set hall.back=40.5")
    hall.run(200)
    hall.emulation.stop_host()
    hall.emulation.start_host()
    assert [value for value, _ in hall.shown.values()] in ([55, 40.5], [40.5, 55])
    (addresses,) = hall.status["nodes"][1]["probes"].values()
    assert (addresses[0], addresses[1][:14]) == (FLOW, "28ff5b79a21603")
    hall.inject("fail hall.back")
    hall.run(200)
    assert [each["what"] for each in hall.status["problems"]] == ["back: no reading: no chip has its address"]


@pytest.mark.parametrize(
    ("devices", "cause"),
    [
        (TANK.replace("2400", "3300"), "reaches 3300 mV.*fit a divider"),
        (TANK.replace("2400", "400"), "400 mV twice"),
        (TANK.replace("[400, 0]", "400"), "pairs of millivolts and a value"),
        ('devices.tank = { driver = "adc", pin = 3, unit = "%" }', "points.*is missing"),
        (METER.replace("1000", "0"), "per_unit"),
        (METER.replace('"kwh"', '"kwh", device_class = "gas"'), "unit.*m³, L, ft³, CCF for gas"),
        (METER + "\n" + TANK, "already used by meter.pin"),
        (PROBE.format("flow", FLOW[:-1] + "d"), "no DS18B20's address"),
        (PROBE.format("flow", FLOW) + PROBE.format("back", FLOW), "has it too"),
        (PROBE.format("flow", FLOW) + 'devices.back = { driver = "ds18b20", pin = 4 }', "address.*is missing"),
    ],
)
def test_a_bad_meter_or_probe_is_refused(write_site, devices, cause):
    with pytest.raises(InputError, match=cause):
        load_site(write_site(SITE.format(devices=devices, power="mains")))
