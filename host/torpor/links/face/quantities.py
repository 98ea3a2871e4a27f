"""What a node shows on MQTT."""

from torpor.links.topics import slug
from torpor.site.model import NodeConfig, Quantity, Site


def shown_quantities(site: Site, node: NodeConfig) -> dict[str, Quantity]:
    """By stored name: its devices' and its groups' means, each with a name that is safe as a topic's level."""
    groups = [group for group in site.sections.get("groups", {}).values() if node.name in group.members]
    means = {group.mean_name: Quantity(f"{slug(group.name)}.mean", "", "mean", group.field) for group in groups}
    return node.quantities | means
