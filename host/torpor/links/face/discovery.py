"""Home Assistant's MQTT discovery: one retained config for each entity.

Ids follow from the site's prefix and each node's `id`, so they outlive a change of name.
"""

from collections.abc import Iterator

from torpor import __version__
from torpor.links.face.device_entities import DeviceEntities
from torpor.links.face.entity import Config, Entity, without_blanks
from torpor.links.face.node_entities import node_entities, problem_entity
from torpor.links.topics import OFFLINE, ONLINE, Topics, slug
from torpor.site.model import NodeConfig, Site


def discovery_configs(site: Site, topics: Topics) -> dict[str, Config]:
    """By topic."""
    if topics.discovery_prefix is None:
        return {}
    configs = dict(_controller_configs(site, topics))
    for node in site.nodes.values():
        entities = [*DeviceEntities(site, node, topics), *node_entities(node, topics)]
        configs.update(node_config(topics, node, entity) for entity in entities)
    return configs


def node_config(topics: Topics, node: NodeConfig, entity: Entity, firmware: str | None = None) -> tuple[str, Config]:
    """With its topic. Home Assistant keeps a device's firmware version from whichever config has named one."""
    site_id = slug(topics.prefix)
    device = {
        "identifiers": [f"{site_id}---{slug(node.id)}"],
        "name": _marked(topics, node.name),
        "model": node.board.title,
        "via_device": site_id,
        "suggested_area": node.area,
        "sw_version": firmware,
    }
    own = [topics.node(node, "availability"), entity.current_topic] if entity.needs_node else []
    return _config(topics, entity, device, [topics.status, *filter(None, own)])


def _controller_configs(site: Site, topics: Topics) -> Iterator[tuple[str, Config]]:
    name = _marked(topics, site.name)
    device = {"identifiers": [slug(topics.prefix)], "name": name, "model": "Controller", "sw_version": __version__}
    running = {"state_topic": topics.status, "payload_on": ONLINE, "payload_off": OFFLINE, "device_class": "running"}
    yield _config(topics, Entity("binary_sensor", "running", "Running", running), device, [])
    yield _config(topics, problem_entity(topics.state), device, [topics.status])


def _marked(topics: Topics, name: str) -> str:
    return f"{name} (emulated)" if topics.emulated else name


def _config(topics: Topics, entity: Entity, device: Config, available: list[str]) -> tuple[str, Config]:
    object_id = f"{device['identifiers'][0]}---{slug(entity.key)}"
    config = {
        "name": entity.name,
        "unique_id": object_id,
        "device": without_blanks({"manufacturer": "torpor", **device}),
        "origin": {"name": "torpor", "sw_version": __version__},
        "availability": [{"topic": topic} for topic in available] or None,
        "availability_mode": "all",
        **entity.config,
    }
    return f"{topics.discovery_prefix}/{entity.platform}/{object_id}/config", without_blanks(config)
