"""A board on the host's own cable."""

import json
from contextlib import closing

import pytest

from hil.broker import Listener, local_broker
from hil.commands import Torpor
from torpor.links.logins import broker_login
from torpor.links.ports import close_port, open_port
from torpor.site.load import load_site

needs = pytest.mark.needs
pytestmark = needs("cable", "serial")


@needs("relay")
def test_opening_and_closing_the_port_resets_nothing_but_a_reset_does(site, node):
    node.set("relay", "on 1h")
    node.await_reading("relay", 1)
    boots = node.boots()
    site.stop_host()
    for _ in range(20):
        port = open_port(site.port(node.name))
        site.wait(0.02)
        close_port(port)
    site.start_host()
    node.set("label", "attached")
    assert (node.boots(), node.readings("relay")[-1][1]) == (boots, 1)

    node.restart("reset")
    node.await_reading("relay", 0)
    node.set("label", "heard after the boot messages")
    assert node.boots() == boots + 1


@needs("gateway")
def test_an_update_is_installed_over_the_cable(site, node):
    before = node.status()["firmware"]
    assert site.update(node.name) == "installed"
    site.until(lambda: node.status()["firmware"] != before, "the new version to report")


@needs("esp32c3", "sht4x")
def test_one_board_gets_from_init_to_a_reading_in_home_assistant(site, wiring, tmp_path):
    port, home, patience_s = site.lend(wiring.name), tmp_path / "home", site.pace.patience_s
    Torpor("init", home).finish(patience_s)
    (name,) = load_site(home).nodes
    Torpor("flash", home, name, "--port", port).finish(patience_s)
    with (
        local_broker(tmp_path) as url,
        closing(Listener(broker_login(load_site(home), url), ["#"])) as broker,
        closing(Torpor("run", home, "--mqtt", url)) as controller,
    ):

        def thermometer():
            topics = [topic for topic in broker.topics() if topic.startswith("homeassistant/sensor/")]
            configs = [json.loads(broker.on(topic)[-1]) for topic in topics]
            assert controller.running, controller.log
            return next((config for config in configs if config.get("device_class") == "temperature"), None)

        config = site.until(thermometer, "a thermometer's discovery")
        assert 0 < float(site.until(lambda: broker.on(config["state_topic"]), "its reading")[-1]) < 50
        site.until(
            lambda: all(broker.on(each["topic"])[-1:] == ["online"] for each in config["availability"]),
            "it to be available",
        )
        controller.stop()
