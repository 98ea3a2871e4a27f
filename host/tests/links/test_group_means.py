from torpor.links.face.discovery import discovery_configs
from torpor.links.topics import Topics
from torpor.site.load import load_site

SENSOR = 'devices.climate = { driver = "sht4x" }'


def test_a_groups_mean_is_an_entity_of_each_member_on_a_safe_topic(write_site):
    groups = '[groups.floor]\nmembers = ["a", "b"]\n[groups."x/#"]\nmembers = ["a", "b"]'
    site = load_site(write_site(f"[nodes.a]\ngateway = true\n{SENSOR}\n[nodes.b]\n{SENSOR}\n{groups}"))
    configs = discovery_configs(site, Topics("t", "homeassistant", emulated=False)).values()
    means = [config["state_topic"] for config in configs if config.get("state_topic", "").endswith(".mean")]
    assert len(means) == 4 and "t/nodes/b/readings/floor.mean" in means
    assert all(topic.count("/") == 4 and "#" not in topic for topic in means)
