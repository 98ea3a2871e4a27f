import math
import random

import pytest

from torpor.emulate.events import Event
from torpor.emulate.parts.input import operate
from torpor.site.load import load_site

# Two sensors, each under a lamp of its own, with two spare lamps between them.
PAIR = [[330, 40, 180, 170], [40, 330, 170, 180]]


def test_an_evening_is_kept_in_range_with_few_switchings(room):
    lit = room([[130, 120, 110], [110, 120, 130]], daylight=lambda s: max(0, 420 - s / 15) * (1 + 0.02 * math.sin(s)))
    lit.run(2 * 3600)
    assert lit.truth.in_range / lit.truth.looks > 0.85
    assert (lit.levels(), lit.truth.switchings, lit.problems()) == ([100, 100, 100], 3, [])


def test_dimmers_get_the_levels_that_even_out_daylight(room):
    lit = room([[400, 50], [50, 400]], daylight=[250, 20], dimmers=(0, 1))
    lit.run(120)
    assert lit.in_range()
    assert lit.truth.readings().std() < 3
    assert 0 < lit.levels()[0] < lit.levels()[1] < 100


@pytest.mark.parametrize(
    ("daylight", "most", "dimmers"),
    [(280, 500, ()), (300, 500, ()), (275, 450, ()), (200, 300, ()), (280, 500, (0,)), (280, 300, (0,))],
)
def test_a_lamp_that_lights_its_own_late_sensor_settles(room, daylight, most, dimmers):
    lit = room([[200]], f"min = 300\nmax = {most}\nhold = 10", dimmers=dimmers)
    draw, past = random.Random(0), {}

    def ten_seconds_late(ms):
        return daylight + draw.uniform(-10, 10) + past.get(int(ms / 1000) - 10, 0)

    lit.world.sources["s0", "eye", "lux"] = ten_seconds_late
    for second in range(1200):
        past[second] = 2 * lit.levels()[0]
        lit.run(1)
    assert lit.truth.switchings <= (3 if dimmers else 1)
    assert lit.status()["lighting"]["sensors"][0]["daylight"] == pytest.approx(daylight, abs=12)
    assert most < 500 or daylight + 2 * lit.levels()[0] >= 300


def test_lamps_stay_as_a_user_left_them_while_the_others_make_up(room):
    lit = room(PAIR, 'fade = "45s"\nhold = 30\nswitch_cost = 0\nmax = 380', dimmers=(0, 1))
    lit.emulation.command("lamps", {"l2": "off", "l3": "off"})
    while not lit.levels()[0] > 30:
        lit.run(1)
    lit.emulation.command("lamps", {"l2": "auto", "l3": "auto"})
    lighting = lit.emulation.store.fact("lighting")
    operate(lit.world.unit("lamps"), "wall", True)
    lit.emulation.command("lamps", {"l1": "20%"})
    lit.run(2)
    for _ in range(58):
        assert lit.levels()[:2] == [0, 20]
        lit.run(60)
    assert lighting["wishes"]["lamps.l0"] > 80
    assert lit.levels()[2:] == [100, 100]
    assert [lamp["state"] for lamp in lit.status()["lighting"]["lamps"]][:3] == [
        "overridden",
        "overridden",
        "automatic",
    ]
    lit.run(600)
    assert lit.in_range()


def test_a_wish_that_is_already_on_its_way_does_not_undo_a_wall_switch(room):
    lit = room([[350, 350]], "hold = 10\nmax = 400", daylight=350)
    lit.run(60)
    lamps = lit.world.unit("lamps")
    lit.emulation.command("lamps", {"l1": "off"})
    lit.set_daylight(0)
    while not lit.emulation.controller.journal.facts.get("lighting", {}).get("wishes"):
        lit.run(0.01)
    for on in (True, False):
        operate(lamps, "wall", on)
        lit.run(0.06)
    lit.run(900)
    assert lit.emulation.store.fact("lighting")["wishes"] == {"lamps.l0": 0}
    assert lit.levels() == [0, 0]
    assert lit.problems() == ["the lamps cannot give eye its 320 lx"]
    lit.emulation.command("lamps", {"l0": "auto"})
    lit.run(60)
    assert (lit.levels(), lit.problems()) == ([100, 0], [])


@pytest.mark.parametrize("daylight", [0, 400], ids=["at night", "by day"])
@pytest.mark.parametrize("while_lit", [True, False], ids=["while lit", "before it is lit"])
def test_a_failed_lamp_is_named_and_worked_around(room, daylight, while_lit):
    keys = f"min = {360 + daylight}\nmax = {600 + daylight}"
    lit = room([[350, 40, 170, 170], [40, 350, 140, 140]], keys, daylight)
    if while_lit:
        lit.run(300)
        assert lit.levels()[0] == 100
    lit.truth.lux[:, 0] = 0
    lit.run(900)
    assert "l0 gives no light" in lit.problems()
    assert lit.levels()[0] == 0
    assert lit.truth.readings().min() >= 340 + daylight


def test_a_moved_lamp_is_measured_again(room):
    lit = room([[350, 0, 340], [0, 350, 60]], "min = 440\nmax = 520", daylight=100)
    lit.run(300)
    assert lit.levels() == [100, 100, 0]
    lit.truth.lux[:, 0] = [120, 200]
    lit.run(900)
    assert lit.problems() == ["the light of l0 has moved or changed, and was measured again"]
    assert (lit.levels(), lit.in_range()) == ([0, 100, 100], True)


def test_a_cloud_that_looks_like_a_failure_blinks_a_lamp_only_once(room):
    lit = room([[200]], "min = 450\nmax = 900", daylight=lambda s: 400 if s < 300 or s // 300 % 2 else 600)
    lit.run(3600)
    assert (lit.levels(), lit.truth.switchings, lit.problems()) == ([100], 3, [])


@pytest.mark.parametrize("upset", ["host", "lamps", "s0"])
def test_the_light_stays_through_a_restart_or_a_dead_sensor(room, upset):
    lit = room(PAIR)
    lit.run(300)
    before, switchings = lit.levels(), lit.truth.switchings
    stop, start = ("stop-host", "start-host") if upset == "host" else ("kill", "revive")
    node = None if upset == "host" else upset
    lit.emulation.inject(Event(0, stop, node))
    lit.run(5 if upset == "lamps" else 600)
    lit.emulation.inject(Event(0, start, node))
    lit.run(1200)
    assert (lit.levels(), lit.problems()) == (before, [])
    assert lit.truth.switchings - switchings == (4 if upset == "lamps" else 0)


def test_lamps_are_off_outside_the_hours(room):
    lit = room(PAIR, 'hours = "22:00-8:10"')
    lit.run(500)
    assert lit.in_range()
    lit.run(200)
    assert lit.levels() == [0, 0, 0, 0]


def test_only_the_lamps_of_the_lighting_can_be_handed_back_to_it(write_room):
    site = load_site(write_room([[400]]))
    node = site.nodes["lamps"]
    assert [name for name, device in node.devices.items() if site.is_driven(node, device)] == ["l0"]
