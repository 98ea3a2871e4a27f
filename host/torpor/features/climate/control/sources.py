"""Where in the store a thermostat's room is on record."""

from dataclasses import dataclass

from torpor.features.climate.devices.thermostat import outdoor_of, sample_period, sensors_of
from torpor.site.model import AddressOf, Device, NodeConfig, Site
from torpor.store.database import Store

Source = tuple[int, str]  # a node's address, and a quantity

_LEAST_GAP = 15.0  # minutes
_FIRST = """SELECT min((SELECT min(time) FROM readings WHERE quantity = id))
            FROM quantities WHERE address = ? AND name = ?"""


@dataclass(frozen=True)
class Sources:
    indoor: tuple[Source, ...]
    action: Source | None
    outdoor: Source | None
    sample_minutes: float

    @property
    def max_gap(self) -> float:
        return max(_LEAST_GAP, 3 * self.sample_minutes)

    def first_ms(self, store: Store) -> int | None:
        times = (store.rows(_FIRST, *source)[0][0] for source in self.indoor)
        return min((time for time in times if time is not None), default=None)


def sources_of(site: Site, node: NodeConfig, device: Device, address_of: AddressOf) -> Sources:
    """Its sensors' own readings, or else the temperature that it passes on."""

    def source(home: NodeConfig, part: Device, field: str = "temperature") -> Source | None:
        quantity = home.quantity_of(part.name, field)
        return (address_of(home), quantity) if quantity else None

    parts = [(each.node, each.device) for each in sensors_of(site, node, device) if each.node and each.device]
    indoor = [found for part in parts if (found := source(*part))]
    if len(indoor) < len(device["sensors"]) and (passed_on := source(node, device)):
        indoor = [passed_on]
    outdoor = outdoor_of(site, node, device)
    period_s = max((sample_period(*part) for part in parts), default=device["stale"] / 2)
    return Sources(tuple(indoor), source(node, device, "action"), outdoor and source(*outdoor), period_s / 60)
