"""A heater is safe by its own node's doing."""

import math
from itertools import pairwise
from random import Random

import pytest

from hil.site import TARGET_C

needs = pytest.mark.needs
COLD = TARGET_C - 3
FAULTS = (None, 85, math.nan)  # unplugged, as after a loss of power, and a failed conversion


@pytest.fixture
def heating(node):
    node.set("heater", "auto")
    node.set("room.target", TARGET_C)
    node.set("room.mode", "heat")
    yield
    node.target.start_host()
    node.set("room.mode", "off")


@needs("thermostat", "observer", "climate_control")
@pytest.mark.usefixtures("heating")
def test_a_heater_stops_when_its_sensor_fails_with_no_host(site, node):
    pace, set_temperature = site.pace, node.instruments.set_temperature
    set_temperature(COLD)
    node.await_load("heater", True)
    began = site.now()
    set_temperature(85)
    site.wait(pace.sample_s)
    set_temperature(COLD)
    site.until(lambda: node.readings("temperature")[-1][0] > began + pace.sample_s, "a good sample")
    assert node.switches("heater", began) == []

    for fault in FAULTS[: pace.sensor_faults]:
        set_temperature(fault)
        failed_at = site.now()
        site.stop_host()
        node.await_load("heater", False)
        assert node.switches("heater")[-1][0] - failed_at <= pace.stale_s + pace.late_s
        site.start_host()
        node.set("label", f"after {fault}")  # so that it reports before its slot
        site.until(lambda: "no good reading from thermometer" in node.problems(), "the cause")
        assert not node.is_on("heater")
        set_temperature(COLD)
        node.await_load("heater", True)
    assert max(value for _, value in node.readings("temperature")) < 85


@needs("thermostat", "observer")
@pytest.mark.usefixtures("heating")
def test_no_span_is_shorter_than_its_minimum_whoever_asks(bench, wiring, site, node):
    pace, random = site.pace, Random(0)
    wishes = [("room.mode", "off"), ("room.mode", "heat"), ("room.target", "5"), ("room.target", "45")]
    wishes += [("heater", word) for word in ("on", "off", "auto")]
    began, resets = site.now(), []
    for _ in range(2):
        # Without a reading to cross the band, a user's word makes sure that there are spans to judge.
        for word in ("on", "off"):
            node.set("heater", word)
            node.await_load("heater", word == "on")
        end = site.now() + pace.churn_s / 2
        while site.now() < end:
            site.send(node.name, *map(str, random.choice(wishes)))
            for step in range(random.randint(1, 2 * round(pace.least_s / pace.sample_s))):
                if "climate_control" in bench.capabilities(wiring):
                    node.instruments.set_temperature(TARGET_C + (3 if step % 2 else -3))
                site.wait(min(pace.sample_s, pace.least_s / 5))
        reset_at = site.now()
        node.restart("reset")
        resets.append((reset_at, site.now()))
    node.set("heater", "on")
    node.await_load("heater", True)

    spans = list(pairwise(node.switches("heater", began)))
    assert len(spans) >= 3
    for (start, on), (end, _) in spans:
        cut_by_reset = on and any(before <= end <= after for before, after in resets)
        assert cut_by_reset or end - start >= pace.least_s, f"{'on' if on else 'off'} from {start} to {end}"
