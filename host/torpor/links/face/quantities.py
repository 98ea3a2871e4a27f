"""What a node shows on MQTT."""

from torpor.links.topics import slug
from torpor.site.model import Control, Device, NodeConfig, Quantity, Site


def shown_quantities(site: Site, node: NodeConfig) -> dict[str, Quantity]:
    """By stored name: its devices' and those that features add, each with a name that is safe as a topic's level."""
    shown = dict(node.quantities)
    for added in site.added_quantities.get(node.name, ()):
        owner = added.name.removesuffix(f".{added.field_name}")
        shown[added.name] = Quantity(f"{slug(owner)}.{added.field_name}", "", added.field_name, added.field)
    return shown


def has_range(device: Device, control: Control) -> bool:
    """Whether it is a climate with a low and a high target in one mode, and a single target in the others."""
    return "heat_cool" in control.options and "target_low" in device.values
