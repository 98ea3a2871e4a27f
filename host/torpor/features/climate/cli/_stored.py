"""A site's rooms as logs, from its store."""

import argparse
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime

from torpor.cli.sites import latest_status, open_site
from torpor.errors import InputError, suggest
from torpor.features.climate.control.room_log import read_log
from torpor.features.climate.control.sources import Sources, sources_of
from torpor.features.climate.devices.thermostat import sample_period, thermostats_of
from torpor.features.climate.entries import THERMOSTATS
from torpor.files.climate_log import ClimateLog
from torpor.plan.tune import Log, Series
from torpor.site.model import AddressOf, Device, Site
from torpor.site.overrides import with_overrides
from torpor.store.commands import overrides_of, stored_settings
from torpor.store.database import Store


@dataclass(frozen=True)
class StoredRoom:
    node: str
    device: Device  # a thermostat, or else a sensor
    sources: Sources

    @property
    def name(self) -> str:
        return f"{self.node}.{self.device.name}"


class StoredRooms:
    def __init__(self, args: argparse.Namespace) -> None:
        self._site, self._folder = site, folder = open_site(args)
        status = latest_status(folder, args)
        self._until_ms = round(1000 * status["time"])
        self.plans = {f"{each['node']}.{each['device']}": each.get("plan") for each in THERMOSTATS.of(status) or []}
        addresses = {node["name"]: node["address"] for node in status["nodes"]}

        with closing(Store(folder)) as store:
            rooms = list(_rooms(site, store, lambda node: addresses.get(node.name, -1)))
        if not rooms:
            raise InputError(args.site, "has no thermostat and reports no temperature")
        if args.sensor:
            names = [name for room in rooms for name in (room.name, room.node)]
            rooms = [room for room in rooms if args.sensor in (room.name, room.node) or _reads(room, args.sensor)]
            if not rooms:
                raise InputError("--sensor", f"no room is called {args.sensor[:80]!r}; {suggest(args.sensor, names)}")
        self.rooms = [room for room in rooms if room.device.kind.regulates] or rooms

    def log_of(self, room: StoredRoom) -> ClimateLog:
        with closing(Store(self._folder)) as store:
            log = read_log(store, room.sources, self._until_ms)
        first = log.indoor.minutes[0]

        def from_first(series: Series) -> Series:
            return series._replace(minutes=series.minutes - first)

        duty = {name: from_first(series) for name, series in log.duty.items()}
        log = Log(from_first(log.indoor), log.outdoor and from_first(log.outdoor), duty)
        return ClimateLog("store", room.name, "C", datetime.fromtimestamp(60 * first, self._site.zone), log, ())


def _reads(room: StoredRoom, name: str) -> bool:
    given = room.device["sensors"] if room.device.kind.regulates else ()
    return any(name in (each, f"{room.node}.{each}", each.rpartition(".")[0]) for each in given)


def _rooms(site: Site, store: Store, address_of: AddressOf) -> Iterator[StoredRoom]:
    for written, device in thermostats_of(site.nodes.values()):
        node = with_overrides(site, written, overrides_of(site, written, stored_settings(store, address_of(written))))
        thermostat = node.devices[device.name]
        yield StoredRoom(node.name, thermostat, sources_of(site, node, thermostat, address_of))
    for node, device in site.devices():
        if not device.kind.regulates and (quantity := node.quantity_of(device.name, "temperature")):
            sources = Sources(((address_of(node), quantity),), None, None, sample_period(node, device) / 60)
            yield StoredRoom(node.name, device, sources)
