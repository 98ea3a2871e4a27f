"""A node on a battery."""

import pytest

needs = pytest.mark.needs


@needs("battery", "sht4x")
@pytest.mark.parametrize("link", [pytest.param(link, marks=needs(link)) for link in ("espnow", "mqtt")])
def test_a_setting_reaches_a_sleeping_node_and_its_state_comes_back(site, node, link):
    node.set("temperature_offset", -0.5)
    site.until(lambda: site.setting(node.name, "temperature_offset") == "-0.5", "the setting to show")
    assert 0 < site.until(lambda: node.readings("temperature"), "a reading")[-1][1] < 50


@needs("battery", "held_output", "observer", "sht4x")
def test_an_output_keeps_its_level_through_sleep(site, node):
    node.await_load("held", True)
    held_at = node.switches("held")[-1][0]
    site.wait(max(0, held_at + site.pace.sleeps * site.pace.gap_s - site.now()))
    site.until(lambda: sum(at > held_at for at, _ in node.readings("temperature")) >= site.pace.sleeps, "wakes")
    assert node.switches("held")[-1] == (pytest.approx(held_at, abs=0.1), True)
    assert node.is_on("held")


@needs("battery", "cable", "power_switch")
def test_a_sleeping_node_can_be_flashed_again_after_a_reset(site, node):
    node.instruments.power_off()
    flashing = site.flash(node.name)
    site.wait(1)
    assert flashing.running
    node.instruments.power_on()
    outcome = flashing.json(site.pace.patience_s)
    assert outcome["restarted"] and outcome["files_sent"] < outcome["files"]
    node.set("label", "flashed again")
    site.until(lambda: node.status()["firmware"] == outcome["version"], "it to run that version")
