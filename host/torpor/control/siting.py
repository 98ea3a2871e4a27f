"""A site as a problem for the router planner, with links that are modelled or measured."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from torpor.control.costs import costs_of, station_of, with_companions
from torpor.files.blame import blaming
from torpor.files.links import read_links
from torpor.plan.building import Building, Position
from torpor.plan.live.links import POOREST, Link, LinkTable
from torpor.plan.live.mesh import Mesh
from torpor.plan.radio import FULL_POWER_DBM, delivery_at, strength_for
from torpor.plan.routers import RouterProblem
from torpor.plan.routers.links import links_at, mean_strengths, usual_margin_db
from torpor.plan.routers.spots import spots_among, spots_in
from torpor.site.model import NodeConfig, Site
from torpor.site.overrides import with_overrides
from torpor.site.places import building_of, radio_positions
from torpor.site.schema import MAX_NAME
from torpor.store.commands import overrides_of, stored_settings
from torpor.store.database import Store

Links = Mapping[int, Mapping[int, Link]]
_LONGEST_STEM = MAX_NAME - len("-1000")


@dataclass(frozen=True)
class Siting:
    problem: RouterProblem
    nodes: dict[int, NodeConfig]  # by address, with a nameless router at each spot
    measured: bool
    margin_db: float  # by which every link is taken to be weaker

    def with_routers(self, routers: Collection[int]) -> dict[int, NodeConfig]:
        """The site's nodes and the new ones, as they would then be."""
        nodes = {at: node for at, node in self.nodes.items() if at not in self.problem.spots}
        taken = {name for node in nodes.values() for name in (node.name, node.id)}
        for at in routers:
            nodes[at] = replace(self.nodes[at], mains=True)
            if at in self.problem.spots:
                taken.add(name := _router_name(nodes[at].area, taken))
                nodes[at] = replace(nodes[at], name=name, id=name)
        return nodes


def siting_from_file(site: Site, margin_db: float | None = None) -> Siting:
    """By the links that the site file names, or else by its floor plan, or else by distance."""
    radios = [node for node in site.nodes.values() if node.has_radio]
    others = [node for node in site.nodes.values() if not node.has_radio]
    if site.emulation.links or len(radios) < 2:
        nodes, margin_db = dict(enumerate(radios + others, 1)), margin_db or 0.0
        links = _links_in_file(site.emulation.links, nodes, margin_db) if site.emulation.links else {}
        return _siting(site, nodes, links, bool(site.emulation.links), margin_db)
    places, building, reach = radio_positions(site), building_of(site), site.emulation.range
    positions = [places[node.name] for node in radios]
    spots = spots_in(building) if building else spots_among(positions, reach)
    gateway = next(node for node in radios if node.gateway)
    radios += [_router_at(spot, gateway, building) for spot in spots]
    with blaming(site.emulation.floor_plan or site.path):
        dbm = mean_strengths(positions + spots, reach, building)
    margin_db = usual_margin_db(building) if margin_db is None else margin_db
    caps_db = np.array([_cap_db(node) for node in radios])
    links = links_at(dbm - np.maximum.outer(caps_db, caps_db) - margin_db)
    return _siting(site, dict(enumerate(radios + others, 1)), links, False, margin_db)


def siting_from_store(site: Site, store: Store, addresses: Mapping[str, int], margin_db: float = 0.0) -> Siting:
    """By the links that a run has learned. `addresses` are the run's, by node id."""
    unused = itertools.count(max(addresses.values(), default=0) + 1)
    nodes = {}
    for node in site.nodes.values():
        at = addresses.get(node.id) or next(unused)
        nodes[at] = with_overrides(site, node, overrides_of(site, node, stored_settings(store, at)))
    learned = LinkTable.from_json(0, store.fact("links", [])).links
    pairs = {pair: _weakened(link, margin_db, margin_db) for pair, link in learned.items()}
    return _siting(site, nodes, _both_ways(pairs, nodes), True, margin_db)


def _siting(site: Site, nodes: dict[int, NodeConfig], links: Links, measured: bool, margin_db: float) -> Siting:
    mesh = Mesh(
        {at: station_of(node, with_companions(costs_of(node), site, node)) for at, node in nodes.items()},
        {at: links.get(at, {}) for at in nodes},
    )
    urgent = frozenset(at for at, node in nodes.items() if node.name in site.urgent)
    spots = frozenset(at for at, node in nodes.items() if not node.name)
    return Siting(RouterProblem(mesh, urgent, spots), nodes, measured, margin_db)


def _router_at(spot: Position, gateway: NodeConfig, building: Building | None) -> NodeConfig:
    """On a board like the gateway's."""
    room = building.room_at(spot) if building else None
    bare = replace(gateway, name="", id="", gateway=False, link="espnow", uart=None, devices={}, quantities={})
    return replace(bare, mains=True, position=spot, area=room.name[:MAX_NAME] if room else None)


def _router_name(area: str | None, taken: Collection[str]) -> str:
    stem = f"router-{area}"[:_LONGEST_STEM].strip() if area else "router"
    return next(name for number in itertools.count(1) if (name := f"{stem}-{number}") not in taken)


def _cap_db(node: NodeConfig) -> float:
    """How far its board or its `max_power_dbm` keeps it under full power."""
    return FULL_POWER_DBM - (node.board.max_power_dbm or FULL_POWER_DBM)


def _weakened(link: Link, there_db: float, back_db: float) -> Link:
    kept = delivery_at(link.dbm - there_db) * delivery_at(link.dbm - back_db) / delivery_at(link.dbm) ** 2
    return Link(link.quality * kept, link.dbm - max(there_db, back_db))


def _links_in_file(path: Path, nodes: dict[int, NodeConfig], margin_db: float) -> Links:
    measured, addresses = read_links(path), {node.id: at for at, node in nodes.items()}
    pairs = {}
    for (one, other), there in measured.delivery.items():
        if one < other and one in addresses and other in addresses and (back := measured.delivery.get((other, one))):
            dbm = min(measured.rssi.get(pair, strength_for(min(there, back))) for pair in ((one, other), (other, one)))
            ends = addresses[one], addresses[other]
            pairs[ends] = _weakened(Link(there * back, dbm), *(_cap_db(nodes[at]) + margin_db for at in ends))
    return _both_ways(pairs, nodes)


def _both_ways(pairs: Mapping[tuple[int, int], Link], nodes: dict[int, NodeConfig]) -> Links:
    links: dict[int, dict[int, Link]] = {at: {} for at, node in nodes.items() if node.has_radio}
    for (one, other), link in pairs.items():
        if one in links and other in links and link.quality > POOREST.quality:
            links[one][other] = links[other][one] = link
    return links
