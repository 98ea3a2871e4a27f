"""A command goes out over each kind of link, and the new state comes back."""

import pytest

needs = pytest.mark.needs
LINKS = [
    pytest.param(link, marks=needs(*link), id="-".join(link))
    for link in (["gateway"], ["espnow"], ["mqtt"], ["pico", "serial"])
]


@needs("relay")
@pytest.mark.parametrize("link", LINKS)
def test_a_command_switches_a_relay_and_its_state_comes_back(bench, wiring, node, link):
    for word, state in (("on", 1), ("off", 0)):
        node.set("relay", word)
        node.await_reading("relay", state)
        if "observer" in bench.capabilities(wiring):
            node.await_load("relay", bool(state))


@needs("mains")
@pytest.mark.parametrize("link", LINKS)
def test_a_setting_shows_once_the_node_has_confirmed_it(site, node, link):
    node.set("label", label := f"Büro {link[0]}")
    site.until(lambda: site.setting(node.name, "label") == label, "the setting to show")
