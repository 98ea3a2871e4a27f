"""The real firmware on MicroPython, at the far end of the host's links."""

import pytest

from standin_board import StandinBoard
from torpor.links.logins import node_logins
from torpor.site.load import load_site
from torpor.store.folder import StateFolder
from torpor.store.keys import identity_of, keyring_for

HALL = """
[site]
name = "home"
[nodes.hall]
power = "mains"
link = "{link}"
devices.fan = {{ driver = "relay", pin = 4 }}
[wifi]
ssid = "home"
[mqtt]
url = "{url}"
"""
NODE = "torpor/home/nodes/hall"


@pytest.mark.usefixtures("micropython")
@pytest.mark.parametrize("link", ["serial", "mqtt"])
def test_a_command_switches_a_relay_also_after_a_reset(write_site, broker, watch, run_real, until, stack, link):
    folder = write_site(HALL.format(link=link, url=broker.url))
    site = load_site(folder)
    board = stack.enter_context(StandinBoard(folder / "hall"))
    board.install()
    keyring = keyring_for(site, StateFolder.of(site, False))
    board.provision(identity_of(site, site.nodes["hall"], keyring) | node_logins(site))
    run_real(folder, *[board.port] * (link == "serial"))
    watcher = watch()
    for boots in (1, 2):
        board.power_cycle()
        watcher.last.pop(f"{NODE}/readings/fan", None)
        until(lambda: watcher.last.get(f"{NODE}/readings/fan"))
        wanted = "on" if boots == 1 else "off"
        watcher.publish(f"{NODE}/set/fan", wanted)
        until(lambda n=boots: [each["status"] for each in watcher.json_on(f"{NODE}/results")].count("applied") == n)
        until(lambda state=wanted: watcher.last[f"{NODE}/readings/fan"] == state)
        assert board.level(4) == (wanted == "on")
        assert len(board.events("boot")) == boots
    retained = watch().replayed
    assert retained and not any("/frames/" in topic for topic in retained)
